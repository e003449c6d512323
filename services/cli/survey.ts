import { ConfigError } from '../../libs/config/user-file.js';
import { printable } from '../../libs/logging/printable.js';
import { DAY_MS } from '../../libs/timing/units.js';
import { EXIT } from './exit-codes.js';
import { milliseconds } from './options.js';
import { hear, type SurveyOptions } from './survey/hear.js';
import { comment, relayFile } from './survey/relay-file.js';
import { reportLines } from './survey/report.js';
import { unseen } from './survey/unseen.js';

const LONGEST_DURATION = 7 * DAY_MS;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Returns the exit code, or throws a ConfigError for wrong usage. */
export async function survey(file: string | undefined, options: SurveyOptions): Promise<number> {
  const stopping = new AbortController();
  // These stay in place while it reports: npm passes on a Ctrl-C that the terminal has already delivered.
  for (const name of SIGNALS) process.on(name, () => stopping.abort());
  if (options.duration !== undefined) setTimeout(() => stopping.abort(), durationOf(options.duration)).unref();
  for (const stream of [process.stdout, process.stderr]) stream.on('error', ignoreClosedPipe);

  const { findings, hearing } = await hear(file, options, stopping.signal, say);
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
