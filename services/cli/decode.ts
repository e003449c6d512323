import { createReadStream, existsSync } from 'node:fs';
import type { Readable, Writable } from 'node:stream';
import type { ByteSource } from '../../libs/capture/byte-source.js';
import { datagramsOf, framesOf, type Unreadable } from '../../libs/capture/capture.js';
import { CaptureError, type Frame } from '../../libs/capture/frame.js';
import { uncompressed } from '../../libs/capture/gzip.js';
import { ConfigError } from '../../libs/config/user-file.js';
import { PROFILES, type Profile } from '../../libs/monp/messages.js';
import { MONP_PORT } from '../../libs/monp/transport.js';
import { hexLines, parseHex } from './decode/hex.js';
import { describeUnreadable, READ_FAILURES } from './decode/losses.js';
import { readDatagram, readPayload } from './decode/reading.js';
import { rendererFor } from './decode/render.js';
import { EXIT, Report } from './decode/report.js';

const MAX_REPORTED_LINES = 20;

interface Job {
  profile: Profile;
  port: number;
  report: Report;
}

/** Returns the exit code, or throws a ConfigError for wrong usage. */
export async function decode(
  words: string[],
  options: { json?: boolean; mcdata?: boolean; profile?: string; port?: string },
  streams: { stdin: Readable; stdout: Writable; stderr: Writable } = process,
): Promise<number> {
  const report = new Report(streams.stdout, streams.stderr, rendererFor(options));
  const job = { profile: profileOf(options.profile), port: portOf(options.port), report };
  const [only = ''] = words.length === 1 ? words : [];
  if (only === '-') await decodeStream(streams.stdin, 'standard input', job);
  else if (existsSync(only)) await decodeStream(createReadStream(only), only, job);
  else {
    const reading = readPayload(octetsOf(words), job.profile);
    await report.show(reading);
    // With the output going to a program, a person would see nothing.
    if ('error' in reading && options.json) report.note(reading.error.message);
  }
  return report.exitCode;
}

function profileOf(typed = 'standard'): Profile {
  const profile = PROFILES.find((name) => name === typed.toLowerCase());
  if (!profile) throw new ConfigError(`--profile: expected ${PROFILES.join(' or ')}, got "${typed}"`);
  return profile;
}

function portOf(typed = String(MONP_PORT)): number {
  const port = /^\d+$/.test(typed) ? Number(typed) : 0;
  if (port < 1 || port > 65_535) throw new ConfigError(`--port: expected 1 to 65535, got "${typed}"`);
  return port;
}

function octetsOf(words: string[]): Buffer {
  const octets = parseHex(words.join(' '));
  if (typeof octets !== 'string') return octets;
  if (words.some((word) => existsSync(word))) throw new ConfigError('expected one file, or hex; got several arguments');
  const path = words.find((word) => /[./]/.test(word));
  if (path && words.length === 1) throw new ConfigError(`${path}: there is no such file`);
  throw new ConfigError(`not a file, and not hex: ${octets}`);
}

async function decodeStream(stream: Readable, name: string, job: Job): Promise<void> {
  const { report } = job;
  try {
    const source = await uncompressed(stream);
    const frames = await framesOf(source);
    await (frames ? decodeCapture(frames, name, job) : decodeLines(source, name, job));
  } catch (error) {
    const cause = READ_FAILURES[(error as NodeJS.ErrnoException).code ?? ''];
    if (cause) throw new ConfigError(`${name}: ${cause}`);
    if (!(error instanceof CaptureError)) throw error;
    report.note(`${name}: ${error.message}`, EXIT.failure);
  } finally {
    stream.destroy();
  }
  if (report.badMessages > 0) report.note(`${name}: bad messages: ${report.badMessages} of ${report.messages}`);
}

async function decodeLines(source: ByteSource, name: string, { profile, report }: Job): Promise<void> {
  let mistakes = 0;
  for await (const { line, text } of hexLines(source, name)) {
    const octets = parseHex(text);
    if (typeof octets !== 'string') await report.show({ ...readPayload(octets, profile), line });
    else if (++mistakes <= MAX_REPORTED_LINES) report.note(`${name}:${line}: ${octets}`, EXIT.usage);
    if (report.abandoned) return;
  }
  if (mistakes > MAX_REPORTED_LINES) report.note(`${name}: lines that are not hex: ${mistakes} in all`);
  if (mistakes + report.messages === 0) throw new ConfigError(`${name}: expected a capture or hex, got nothing`);
}

async function decodeCapture(frames: AsyncIterable<Frame>, name: string, job: Job): Promise<void> {
  const { profile, port, report } = job;
  const passedOver = new Map<string, { first: Unreadable; count: number }>();
  try {
    for await (const found of datagramsOf(frames, port)) {
      if ('unreadable' in found) {
        const cause = describeUnreadable(found);
        const { first = found, count = 0 } = passedOver.get(cause) ?? {};
        passedOver.set(cause, { first, count: count + 1 });
      } else await report.show(readDatagram(found, profile));
      if (report.abandoned) return;
    }
  } finally {
    for (const [cause, { first, count }] of passedOver) {
      const others = count > 1 ? ` and ${count - 1} more` : '';
      report.note(`${name}: frame ${first.frame}${others}: ${cause}`, EXIT.failure);
    }
  }
  if (report.messages + passedOver.size === 0) {
    report.note(`${name}: no UDP datagram to or from port ${port}; --port selects another`);
  }
}
