/** The format of all that a replica stores or publishes: JSON with a version, or bytes behind a version octet. */
import { Refused } from '../refusal.js';
import type { CellAddress, SharedStore } from './store.js';

const FORMAT = 1;

export function writeRecord(record: object): string {
  return JSON.stringify({ format: FORMAT, record });
}

/** Only dispatchers write records, so the format version is the one thing checked. */
export function readRecord<T>(text: string): T {
  const { format, record }: { format: unknown; record: T } = JSON.parse(text);
  checkFormat(format);
  return record;
}

export function writeBytes(bytes: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(FORMAT), bytes]);
}

export function readBytes(stored: Buffer): Buffer {
  checkFormat(stored[0]);
  return stored.subarray(1);
}

function checkFormat(format: unknown): void {
  if (format === FORMAT) return;
  throw new Refused(
    'UNAVAILABLE',
    `Redis holds data in format ${format}, but this dispatcher reads ${FORMAT}: upgrade it`,
  );
}

export interface Cell<T> extends CellAddress {
  keepMs: number | undefined;
  parse(text: string): T;
}

/** A table whose cells all hold a `T`. With `keepMs`, the whole table is dropped that long after its last write. */
export class Table<T extends object> {
  readonly name: string;
  readonly #keepMs: number | undefined;

  constructor(name: string, keepMs?: number) {
    this.name = name;
    this.#keepMs = keepMs;
  }

  cell(key = ''): Cell<T> {
    return { table: this.name, key, keepMs: this.#keepMs, parse: readRecord<T> };
  }

  async scan(store: SharedStore): Promise<[key: string, record: T][]> {
    return Array.from(await store.scan(this.name), ([key, text]) => [key, readRecord<T>(text)]);
  }
}
