/** What every file of keys shares: how a key is typed, and that no message repeats one. */
import { z } from 'zod';
import { ConfigError } from '../config/user-file.js';
import { printable } from '../logging/printable.js';
import { fromHex } from '../mikey/octets.js';

/** A mistake may quote a key that was pasted in the wrong place, or a part of one: in hex, grouped or not, or base64. */
const LIKE_A_KEY = /(?:[\da-f][ :]*){12,}|[\w+/]{24,}/gi;

/** Spaces and colons may group the digits, and a long value may be folded. */
export function hexOf(octets: number, isPoint: (bytes: Buffer) => boolean = () => true): z.ZodType<string, string> {
  return z.string().transform((typed, context) => {
    const hex = typed.replace(/^\s*0x|[\s:]/gi, '').toLowerCase();
    const refuse = (message: string): never => {
      context.addIssue({ code: 'custom', message });
      return z.NEVER;
    };
    if (/[^\da-f]/.test(hex)) return refuse(`expected ${2 * octets} hex digits, got other characters`);
    if (hex.length !== 2 * octets) return refuse(`expected ${2 * octets} hex digits, got ${hex.length}`);
    return isPoint(fromHex(hex)) ? hex : refuse('expected a point on the curve, got a damaged or another value');
  });
}

export function quotingNoKey<Value>(file: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    const name = printable(file);
    const parts = error.message.split(name).map((part) => part.replace(LIKE_A_KEY, '***'));
    throw new ConfigError(parts.join(name));
  }
}
