import { isatty } from 'node:tty';
import pino from 'pino';
import pretty from 'pino-pretty';
import { printable } from './printable.js';
import { terminalFormat } from './terminal.js';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export type Logger = pino.Logger;

const STDERR = 2;
/** What is held back while stderr cannot be written. Later lines are dropped. */
const MAX_UNWRITTEN_BYTES = 2 ** 20;

/** Logs to stderr: readable lines on a terminal, JSON elsewhere. Writes are synchronous, so an exit loses none. */
export function createLogger(name: string, level: LogLevel): Logger {
  const destination = pino.destination({ fd: STDERR, sync: true, maxLength: MAX_UNWRITTEN_BYTES });
  const log = pino(
    {
      name,
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: { streamWrite: isatty(STDERR) ? terminalFormat(pretty.isColorSupported) : printableJson },
    },
    destination,
  );
  // A full disk or a terminal that hung up must not take the service down.
  destination.on('error', () => {});
  // Only a write that fits makes it try stderr again.
  destination.on('drop', () => destination.write(''));
  return log;
}

/** JSON logs reach terminals too, and JSON itself escapes only C0. The line still parses to the same values. */
function printableJson(line: string): string {
  return `${printable(line.trimEnd())}\n`;
}
