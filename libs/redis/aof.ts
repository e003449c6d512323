/** Finds what can still be read in an append-only file. It has no checksums, so only its framing shows damage. */
import { isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

const WINDOW_OCTETS = 1024 * 1024;
/**
 * A stored value can itself look like commands. So reading goes on after damage only at a place from which the file is
 * sound to its end, or for longer than any value that a radio can supply.
 */
const SOUND_RUN_OCTETS = 64 * 1024;
const MAX_NAME_OCTETS = 1024;
const [STAR, DOLLAR, CR, LF, ZERO, SPACE] = [0x2a, 0x24, 0x0d, 0x0a, 0x30, 0x20];

/** From `start` up to but not including `end`. */
export interface Range {
  start: number;
  end: number;
}

/**
 * The whole commands and transactions of a file, or undefined if that is all of it. `unknown` names commands that the server
 * has refused. A file in RDB format has a checksum, and is left to the server.
 */
export function readableRanges(path: string, unknown: ReadonlySet<string>): Range[] | undefined {
  const descriptor = openSync(path, 'r');
  try {
    const file = new AofFile(descriptor, unknown);
    if (file.slice(0, 5).toString('latin1') === 'REDIS') return undefined;
    const first = { start: 0, end: file.soundUntil(0) };
    if (first.end === file.size) return undefined;
    const ranges = [first];
    for (let start = file.nextStar(first.end + 1); start < file.size; start = file.nextStar(start + 1)) {
      const end = file.soundUntil(start);
      if (end === file.size || end - start >= SOUND_RUN_OCTETS) {
        ranges.push({ start, end });
        start = end;
      }
    }
    return ranges.filter(({ start, end }) => end > start);
  } finally {
    closeSync(descriptor);
  }
}

class AofFile {
  readonly size: number;
  readonly #descriptor: number;
  readonly #unknown: ReadonlySet<string>;
  readonly #window = Buffer.alloc(WINDOW_OCTETS);
  #loaded: Range = { start: 0, end: 0 };
  #position = 0;

  constructor(descriptor: number, unknown: ReadonlySet<string>) {
    this.size = fstatSync(descriptor).size;
    this.#descriptor = descriptor;
    this.#unknown = unknown;
  }

  /** Where the last whole command or transaction ends, reading from `start`. */
  soundUntil(start: number): number {
    let [end, lastExec, isInTransaction] = [start, start, false];
    this.#position = start;
    for (let name = this.#command(); name !== undefined; name = this.#command()) {
      // Part of a transaction must not be applied, whether it lacks its beginning or its end.
      if (name === 'EXEC' && !isInTransaction) return lastExec;
      if (name === 'MULTI' && isInTransaction) return end;
      if (name === 'MULTI' || name === 'EXEC') isInTransaction = name === 'MULTI';
      if (!isInTransaction) end = this.#position;
      if (name === 'EXEC') lastExec = end;
    }
    return end;
  }

  /** Where a command could next begin. The file's size if nowhere. */
  nextStar(from: number): number {
    for (let start = from; start < this.size; start += SOUND_RUN_OCTETS) {
      const index = this.slice(start, SOUND_RUN_OCTETS).indexOf(STAR);
      if (index >= 0) return start + index;
    }
    return this.size;
  }

  /** Valid until the next read. */
  slice(start: number, length: number): Buffer {
    const end = Math.min(start + length, this.size);
    if (start < this.#loaded.start || end > this.#loaded.end) {
      this.#loaded = { start, end: start + readSync(this.#descriptor, this.#window, 0, WINDOW_OCTETS, start) };
    }
    return this.#window.subarray(start - this.#loaded.start, end - this.#loaded.start);
  }

  /** Reads one command, and answers with its name unless it is damaged. */
  #command(): string | undefined {
    const count = this.#header(STAR);
    let name: string | undefined;
    for (let index = 0; index < (count ?? 0); index++) {
      const length = this.#header(DOLLAR);
      if (length === undefined || this.#position + length > this.size) return undefined;
      // The first two are the command's name and its key.
      const text = index < 2 ? this.slice(this.#position, Math.min(length, MAX_NAME_OCTETS)) : undefined;
      if (text && length <= MAX_NAME_OCTETS && !isText(text)) return undefined;
      name ??= text?.toString();
      this.#position += length;
      if (this.#octet() !== CR || this.#octet() !== LF) return undefined;
    }
    return name && !this.#unknown.has(name) ? name.toUpperCase() : undefined;
  }

  #header(marker: number): number | undefined {
    if (this.#octet() !== marker) return undefined;
    let [value, octet] = [undefined as number | undefined, this.#octet()];
    for (; octet >= ZERO && octet <= ZERO + 9; octet = this.#octet()) value = (value ?? 0) * 10 + octet - ZERO;
    return octet === CR && this.#octet() === LF ? value : undefined;
  }

  /** -1 past the end. */
  #octet(): number {
    const at = this.#position++;
    if (at >= this.size) return -1;
    if (at < this.#loaded.start || at >= this.#loaded.end) this.slice(at, 1);
    return this.#window[at - this.#loaded.start] ?? -1;
  }
}

function isText(octets: Buffer): boolean {
  return octets.every((octet) => octet >= SPACE) && isUtf8(octets);
}
