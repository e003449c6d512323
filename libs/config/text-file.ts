import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';

const MAX_MEBIBYTES = 16;
const CHUNK_BYTES = 65_536;
const SAVE_AS_UTF8 = 'save the file as UTF-8';

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EISDIR: 'expected a file, got a directory',
  EACCES: 'this user may not read the file',
};

/** The message reads "FILE: cause" or "FILE:LINE: cause". */
export class TextFileError extends Error {
  override readonly name = 'TextFileError';

  constructor(
    readonly code: 'FILE_UNREADABLE' | 'FILE_TOO_LARGE' | 'FILE_NOT_TEXT',
    message: string,
  ) {
    super(message);
  }
}

/**
 * Reads UTF-8 or UTF-16 of up to 16 MiB, as text with no byte-order mark and with every line ending in "\n".
 * A legacy code page is refused, since nothing in a file says which one it is. Throws a TextFileError.
 */
export function readTextFile(file: string): string {
  const bytes = readBytes(file);
  const encoding = detectEncoding(bytes);
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/^\uFEFF+/, '')
    .replace(/\r\n?/g, '\n');
  const refuse = (line: number, got: string): TextFileError =>
    new TextFileError('FILE_NOT_TEXT', `${file}:${line}: expected UTF-8 or UTF-16 text, got ${got}; ${SAVE_AS_UTF8}`);
  const lineOf = (character: string): number => text.slice(0, text.indexOf(character)).split('\n').length;

  if (text.includes('\0')) throw refuse(lineOf('\0'), 'binary data or another encoding');
  if (encoding === 'utf-8' && !isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split(/\r\n?|\n/);
    const line = lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1'))) + 1;
    throw refuse(line, 'bytes of another encoding, perhaps a Windows code page');
  }
  if (encoding !== 'utf-8' && text.includes('\uFFFD')) throw refuse(lineOf('\uFFFD'), 'damaged UTF-16');
  return text;
}

/** Reads by chunks, because a pipe or a device does not tell its size. */
function readBytes(file: string): Buffer {
  const chunks: Buffer[] = [];
  let size = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    const chunk = Buffer.alloc(CHUNK_BYTES);
    while (size <= MAX_MEBIBYTES * 2 ** 20) {
      const length = readSync(descriptor, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, length)));
      size += length;
    }
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new TextFileError('FILE_UNREADABLE', `${file}: ${READ_FAILURES[code] ?? message}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  throw new TextFileError(
    'FILE_TOO_LARGE',
    `${file}: expected a file of at most ${MAX_MEBIBYTES} MiB, got a larger one`,
  );
}

/** With no byte-order mark, UTF-16 shows in its ASCII characters: a zero byte each, always on the same side. */
function detectEncoding(bytes: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const sample = bytes.subarray(0, 4096);
  const zerosAt = (parity: number): number => sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.abs(even - odd) <= sample.length / 16) return 'utf-8';
  return odd > even ? 'utf-16le' : 'utf-16be';
}
