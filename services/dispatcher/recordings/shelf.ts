/** Where recordings are kept for all replicas. A shelf knows their order and their size, and nothing of their content. */
export interface Shelf {
  open(): Promise<void>;
  close(): void;
  /** Replaces the recording of that ID only with one of a higher rank. Refuses that of another owner. Then trims. */
  put(recording: Shelved, retention: Retention): Promise<'stored' | 'kept' | 'foreign'>;
  get(id: string): Promise<Pick<Shelved, 'label' | 'audio'> | undefined>;
  /** Up to `limit` recordings whose places are at least `from` and below `before`, the highest first. */
  browse(from: string, before: string, limit: number): Promise<Pick<Shelved, 'place' | 'label'>[]>;
  /** Drops the first to have arrived while they pass either limit, at most `TRIM_STEP`. Answers with the size left. */
  trim(retention: Retention): Promise<number>;
}

export interface Shelved {
  id: string;
  /** Sorts as text. It ends in a colon and the ID. */
  place: string;
  owner: string;
  rank: number;
  label: Buffer;
  audio: Buffer;
}

export interface Retention {
  /** In milliseconds since arrival, by the shelf's clock: a relay's can be years off. */
  age: number;
  bytes: number;
}

export const TRIM_STEP = 1_000;
/** An allowance for a recording's keys and index entries. */
const OVERHEAD_BYTES = 600;

export function sizeOf({ label, audio }: Shelved): number {
  return label.length + audio.length + OVERHEAD_BYTES;
}
