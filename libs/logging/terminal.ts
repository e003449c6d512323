import pretty from 'pino-pretty';
import { printable } from './printable.js';

interface LogRecord {
  level: string;
  err?: { message?: unknown; stack?: unknown };
}

/** Returns a function that turns a JSON log line into one readable line, followed by the stack if it is an error. */
export function terminalFormat(colorize: boolean): (json: string) => string {
  const prettify = pretty.prettyFactory({
    colorize,
    singleLine: true,
    errorLikeObjectKeys: [],
    ignore: 'pid,hostname,err.stack',
    translateTime: 'SYS:HH:MM:ss.l',
  });
  return (json) => {
    const frames = stackFrames(JSON.parse(json)).map((frame) => `${printable(frame)}\n`);
    return prettify(JSON.parse(json, printableField)) + frames.join('');
  };
}

function printableField(_key: string, value: unknown): unknown {
  if (typeof value === 'string') return printable(value);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [printable(key), field]));
}

/** A stack repeats the error's message, which may quote a radio, so a line of the message is never taken for a frame. */
function stackFrames({ level, err }: LogRecord): string[] {
  if ((level !== 'error' && level !== 'fatal') || typeof err?.stack !== 'string') return [];
  return err.stack.split('\n').filter((line) => line.startsWith('    at ') && !String(err.message).includes(line));
}
