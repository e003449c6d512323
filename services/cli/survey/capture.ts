/** Hearing through a stream in pcap or pcapng format. */
import type { Readable } from 'node:stream';
import { datagramsOf, framesOf } from '../../../libs/capture/capture.js';
import { CaptureError } from '../../../libs/capture/frame.js';
import { uncompressed } from '../../../libs/capture/gzip.js';
import { ConfigError } from '../../../libs/config/user-file.js';
import { describeUnreadable, READ_FAILURES } from '../decode/losses.js';
import type { Surveyor } from './surveyor.js';
import { Tally } from './tally.js';

/** Time for what is already in a pipe to come through. */
const DRAIN_MS = 1000;

/** Reads to the end, or until just after `stop`. Returns what was lost. Throws a ConfigError if it is no capture. */
export async function hearCapture(
  stream: Readable,
  name: string,
  surveyor: Surveyor,
  stop: AbortSignal,
): Promise<string[]> {
  const problems: string[] = [];
  const passedOver = new Tally();
  let drain: NodeJS.Timeout | undefined;
  const onStop = (): void => {
    drain = setTimeout(() => stream.destroy(), DRAIN_MS);
  };
  stop.addEventListener('abort', onStop);
  try {
    const frames = await framesOf(await uncompressed(stream));
    if (!frames) throw new ConfigError(`${name}: expected a capture in pcap or pcapng format`);
    for await (const found of datagramsOf(frames)) {
      if ('unreadable' in found) passedOver.add(describeUnreadable(found));
      else surveyor.hear({ at: found.time === undefined ? undefined : Number(found.time / 1000n) / 1000, ...found });
    }
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    const cause = code === 'ENOENT' ? 'there is no such file' : READ_FAILURES[code];
    if (cause) throw new ConfigError(`${name}: ${cause}`);
    if (error instanceof CaptureError) problems.push(`${name}: ${error.message}. What came before is reported.`);
    else if (code === 'ERR_STREAM_PREMATURE_CLOSE') problems.push(`${name}: the survey was stopped before its end.`);
    else throw error;
  } finally {
    stop.removeEventListener('abort', onStop);
    clearTimeout(drain);
    stream.destroy();
  }
  return passedOver.values.length > 0 ? [...problems, `${name}: frames were passed over: ${passedOver}.`] : problems;
}
