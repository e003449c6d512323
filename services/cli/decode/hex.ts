import type { ByteSource } from '../../../libs/capture/byte-source.js';
import { ConfigError } from '../../../libs/config/user-file.js';

/** Room for the largest datagram written as "0x00, 0x01, ...". */
const MAX_LINE_CHARACTERS = 1_000_000;
const MAX_QUOTED_CHARACTERS = 24;

/** What stands between octets in Wireshark, in logs and in source code. */
const SEPARATORS = /(?:[\s\p{Cf}\p{Pd}\p{Pi}\p{Pf}:,;"'`[\]{}<>]|(?=\\x))+/iu;

/** The octets, or else what is wrong with the text. */
export function parseHex(text: string): Buffer | string {
  let digits = '';
  for (const word of text.split(SEPARATORS).filter((word) => word !== '')) {
    const [, prefix, value] = /^(0x|\\x)?([\da-f]+)$/i.exec(word) ?? [];
    const shown = word.length > MAX_QUOTED_CHARACTERS ? `${word.slice(0, MAX_QUOTED_CHARACTERS)}...` : word;
    if (value === undefined) {
      const [stray = 'x'] = /[^\da-f]/iu.exec(word.replace(/^(0x|\\x)/i, '')) ?? [];
      return `expected hex digits, got "${stray}" in "${shown}"`;
    }
    const octets = prefix ? value.padStart(2, '0') : value;
    if (octets.length % 2 === 1) return `expected two hex digits for each octet, got ${value.length} in "${shown}"`;
    digits += octets;
  }
  return digits === '' ? 'expected hex digits, got none' : Buffer.from(digits, 'hex');
}

/** The lines of UTF-8 or UTF-16 text that hold more than a `#` comment, as they arrive. */
export async function* hexLines(source: ByteSource, name: string): AsyncGenerator<{ line: number; text: string }> {
  let line = 0;
  for await (const whole of linesOf(source, name)) {
    line++;
    const text = whole.replace(/#.*/s, '').trim();
    if (text !== '') yield { line, text };
  }
}

async function* linesOf(source: ByteSource, name: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encodingOf(await source.peek(2)));
  let unfinished = '';
  for await (const chunk of source.rest()) {
    const text = unfinished + decoder.decode(chunk, { stream: true });
    if (text.includes('\0')) {
      const advice = 'convert another kind of capture with `editcap -F pcapng`';
      throw new ConfigError(`${name}: expected pcap, pcapng or lines of hex, got other binary data; ${advice}`);
    }
    // A CR at the very end may be half of a CRLF.
    const lines = text.split(/\r\n|\n|\r(?!$)/);
    unfinished = lines.pop() ?? '';
    yield* lines;
    if (unfinished.length > MAX_LINE_CHARACTERS) {
      throw new ConfigError(`${name}: expected one message on each line, got a line longer than any datagram`);
    }
  }
  yield unfinished + decoder.decode();
}

/** By a byte-order mark, or by the zero half of an ASCII character. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? 'utf-16be' : 'utf-8';
}
