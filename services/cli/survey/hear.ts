/** Chooses between an interface and a capture, by the options that were given. */
import { createReadStream } from 'node:fs';
import { isIP } from 'node:net';
import { canonical, isMulticast } from '../../../libs/air/addresses.js';
import { ConfigError } from '../../../libs/config/user-file.js';
import { MONP_PORT } from '../../../libs/monp/transport.js';
import { wholeNumber } from '../options.js';
import { hearCapture } from './capture.js';
import type { Findings } from './findings.js';
import type { Hearing } from './heard.js';
import { listen } from './live.js';
import { Surveyor } from './surveyor.js';

export interface SurveyOptions {
  interface?: string;
  duration?: string;
  groupAddress?: string[];
  port?: string;
  ignore?: string[];
  tcpdump: boolean;
  json?: boolean;
}

/** Throws a ConfigError for wrong usage. */
export async function hear(
  file: string | undefined,
  options: SurveyOptions,
  stop: AbortSignal,
  say: (line: string) => void,
): Promise<{ findings: Findings; hearing: Hearing }> {
  const port = wholeNumber('--port', options.port ?? `${MONP_PORT}`, 1, 65_535);
  const ignore = addressesOf('--ignore', options.ignore, 'an IP address', (text) => isIP(text) !== 0);
  const groupAddresses = addressesOf('--group-address', options.groupAddress, 'a multicast address', isMulticast);
  if (file === undefined && options.interface !== undefined) {
    return listen({
      wanted: options.interface,
      groupAddresses,
      port,
      ignore,
      mayUseTcpdump: options.tcpdump,
      stop,
      say,
    });
  }
  if (file === undefined || options.interface !== undefined) {
    throw new ConfigError('expected either --interface NAME, or a capture: a file, or - for standard input');
  }
  if (groupAddresses.length > 0) throw new ConfigError('--group-address: only a survey with --interface joins groups');
  const [stream, name] = file === '-' ? [process.stdin, 'standard input'] : [createReadStream(file), file];
  const surveyor = new Surveyor({ port, ignore, onFinding: file === '-' ? say : undefined });
  const problems = await hearCapture(stream, name, surveyor, stop);
  const description = [`Read from ${name}. What the capture's filter or its place in the network hid is missing.`];
  return { findings: surveyor.finish(), hearing: { way: 'capture', description, problems } };
}

function addressesOf(
  option: string,
  typed: string[] | undefined,
  expected: string,
  accepts: (text: string) => boolean,
): string[] {
  const wrong = typed?.find((text) => !accepts(text));
  if (wrong !== undefined) throw new ConfigError(`${option}: expected ${expected}, got "${wrong}"`);
  return [...new Set(typed?.map(canonical))];
}
