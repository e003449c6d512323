import { createReadStream } from 'node:fs';
import { isIP } from 'node:net';
import { canonical, isMulticast } from '../../libs/air/addresses.js';
import { ConfigError } from '../../libs/config/user-file.js';
import { printable } from '../../libs/logging/printable.js';
import { MONP_PORT } from '../../libs/monp/transport.js';
import { DAY_MS } from '../../libs/timing/units.js';
import { EXIT } from './exit-codes.js';
import { milliseconds, wholeNumber } from './options.js';
import { hearCapture } from './survey/capture.js';
import type { Findings } from './survey/findings.js';
import type { Hearing } from './survey/heard.js';
import { listen } from './survey/live.js';
import { comment, relayFile } from './survey/relay-file.js';
import { reportLines } from './survey/report.js';
import { Surveyor } from './survey/surveyor.js';
import { unseen } from './survey/unseen.js';

const LONGEST_DURATION = 7 * DAY_MS;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

interface SurveyOptions {
  interface?: string;
  duration?: string;
  groupAddress?: string[];
  port?: string;
  ignore?: string[];
  tcpdump: boolean;
  json?: boolean;
}

/** Returns the exit code, or throws a ConfigError for wrong usage. */
export async function survey(file: string | undefined, options: SurveyOptions): Promise<number> {
  const stopping = new AbortController();
  // These stay in place while it reports: npm passes on a Ctrl-C that the terminal has already delivered.
  for (const name of SIGNALS) process.on(name, () => stopping.abort());
  if (options.duration !== undefined) setTimeout(() => stopping.abort(), durationOf(options.duration)).unref();
  for (const stream of [process.stdout, process.stderr]) stream.on('error', ignoreClosedPipe);

  const { findings, hearing } = await hear(file, options, stopping.signal);
  const { yaml, leftOut } = relayFile(findings, options.interface);
  const remarks = yaml
    ? leftOut
    : [...leftOut, 'There is no relay file, because no group that a relay could serve was heard.'];
  if (options.json) {
    const all = { hearing, ...findings, notSeen: unseen(findings), remarks, relayFile: yaml ?? null };
    process.stdout.write(`${printable(JSON.stringify(all))}\n`);
  } else {
    const comments = [...reportLines(findings, hearing), '', ...remarks].map(comment);
    process.stdout.write(`${comments.join('\n')}\n${yaml ?? ''}`);
  }
  if (!process.stdout.isTTY) for (const line of [...hearing.problems, ...remarks]) say(line);
  return yaml && hearing.problems.length === 0 ? EXIT.success : EXIT.failure;
}

async function hear(
  file: string | undefined,
  options: SurveyOptions,
  stop: AbortSignal,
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

function durationOf(typed: string): number {
  const ms = milliseconds('--duration', typed);
  if (ms === 0 || ms > LONGEST_DURATION) throw new ConfigError(`--duration: expected 1ms to 7d, got "${typed}"`);
  return ms;
}

function say(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

function ignoreClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}
