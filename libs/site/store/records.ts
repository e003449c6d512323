/** What a site keeps in Redis, and how a record is written. */
import { crc32 } from 'node:zlib';

export const FORMAT_VERSION = 1;

/** What a site takes up again after a restart. Each part of it has a kind of its own, with fields that JSON can hold. */
export interface StateRecord {
  kind: string;
}

export function recordsOfKind<Stored extends StateRecord>(records: StateRecord[], ...kinds: string[]): Stored[] {
  return records.filter((record): record is Stored => kinds.includes(record.kind));
}

/** One run of the relay's process, which numbers its events from 1. */
export interface EpochRecord {
  id: string;
  /** Orders epochs without a clock. */
  ordinal: number;
  /** The number of its latest event. */
  last: number;
  /** Its emergencies have records. They have none if it ran an older release, or handed its events over. */
  recorded?: boolean;
}

/** What the outbox holds, apart from the events themselves. */
export interface OutboxIndex {
  /** The first epoch that used this outbox. Absent from a Redis that is new or was wiped. */
  origin?: string;
  /** Oldest first. */
  epochs: readonly EpochRecord[];
}

export interface OutboxEntry {
  number: number;
  urgent: boolean;
  /** An encoded `Event`. */
  event: Buffer;
}

export class NewerFormatError extends Error {
  override readonly name = 'NewerFormatError';
  readonly code = 'NEWER_FORMAT';

  constructor(version: number) {
    super(
      `Redis holds relay data in format ${version}, and this release reads up to format ${FORMAT_VERSION}. ` +
        'Run the release that wrote it, or a later one.',
    );
  }
}

/** A power cut can garble a value on disk, and Redis would not notice. The first release stored no checksum. */
const CHECKSUM = /,"crc":(\d+)\}$/;

export function serialise(record: StateRecord | EpochRecord): string {
  const fields = JSON.stringify({ v: FORMAT_VERSION, ...record }).slice(0, -1);
  return `${fields},"crc":${crc32(fields)}}`;
}

/** Undefined if the text is not a record of ours, or is damaged. */
export function deserialise<Stored extends StateRecord | EpochRecord>(text: string): Stored | undefined {
  const checksum = CHECKSUM.exec(text);
  if (checksum && Number(checksum[1]) !== crc32(text.slice(0, checksum.index))) return undefined;
  let parsed: { v?: unknown; crc?: number } | null;
  try {
    parsed = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (typeof parsed?.v !== 'number') return undefined;
  const { v, crc, ...record } = parsed;
  if (v > FORMAT_VERSION) throw new NewerFormatError(v);
  return record as Stored;
}
