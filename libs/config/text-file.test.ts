import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readTextFile } from './text-file.js';

const directory = mkdtempSync(join(tmpdir(), 'monp-text-'));
const file = join(directory, 'sample.txt');
afterAll(() => rmSync(directory, { recursive: true }));

function read(content: string | Buffer) {
  writeFileSync(file, content);
  return readTextFile(file);
}

const TEXT = 'id: 7\nname: Côte 消防 🚒\n';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', TEXT],
  ['UTF-8 with a byte-order mark', `\uFEFF${TEXT}`],
  ['UTF-8 with a doubled byte-order mark', `\uFEFF\uFEFF${TEXT}`],
  ['UTF-16 LE', utf16(`\uFEFF${TEXT}`)],
  ['UTF-16 BE', utf16(`\uFEFF${TEXT}`).swap16()],
  ['UTF-16 LE with no mark', utf16(TEXT)],
  ['UTF-16 BE with no mark', utf16(TEXT).swap16()],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['CR', TEXT.replaceAll('\n', '\r')],
])('%s gives the same text', (_form, content) => {
  expect(read(content)).toBe(TEXT);
});

test('a file longer than one read comes back whole, and an empty one is empty', () => {
  expect(read(TEXT.repeat(10_000))).toBe(TEXT.repeat(10_000));
  expect(read('')).toBe('');
});

test('a code page is refused with its line and the fix, even after a genuine replacement character', () => {
  const content = Buffer.concat([Buffer.from('a: \uFFFD\r\nb: 2\r'), Buffer.from('name: Côte\n', 'latin1')]);
  expect(() => read(content)).toThrow(
    `${file}:3: expected UTF-8 or UTF-16 text, got bytes of another encoding, perhaps a Windows code page; save the file as UTF-8`,
  );
});

test.each([
  ['UTF-16 cut in half a character', utf16('\uFEFFa\nbc').subarray(0, -1), ':2: .*damaged UTF-16'],
  ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), ':1: .*another encoding'],
  ['a zip archive', Buffer.from('PK\x03\x04\x14\0\0\0\x08\0\0\0!\0\xff', 'latin1'), ':1: .*binary data'],
])('%s is refused', (_form, content, message) => {
  expect(() => read(content)).toThrow(new RegExp(message));
});

test('a missing file, a directory and a file over the limit are each named as such', () => {
  const failure = (code: string, message: string) =>
    expect.objectContaining({ code, message: expect.stringContaining(message) });
  expect(() => readTextFile(join(directory, 'absent'))).toThrow(failure('FILE_UNREADABLE', 'absent: there is no such'));
  expect(() => readTextFile(directory)).toThrow(failure('FILE_UNREADABLE', 'got a directory'));
  writeFileSync(file, '');
  truncateSync(file, 16 * 2 ** 20 + 1);
  expect(() => readTextFile(file)).toThrow(failure('FILE_TOO_LARGE', 'at most 16 MiB'));
});
