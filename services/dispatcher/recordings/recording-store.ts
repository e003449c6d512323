/** Where recordings are kept for all replicas. It knows their order and their size, and nothing of their content. */
export interface RecordingStore {
  open(): Promise<void>;
  close(): void;
  /** Replaces the recording of that ID only with one of a higher rank. Refuses that of another owner. Then trims. */
  put(recording: StoredRecording, retention: Retention): Promise<'stored' | 'kept' | 'foreign'>;
  get(id: string): Promise<Pick<StoredRecording, 'label' | 'audio'> | undefined>;
  /** Up to `limit` recordings whose places are at least `from` and below `before`, the highest first. */
  list(from: string, before: string, limit: number): Promise<Pick<StoredRecording, 'place' | 'label'>[]>;
  /** Drops the first to have arrived while they pass either limit, at most `TRIM_STEP`. Answers with the size left. */
  trim(retention: Retention): Promise<number>;
}

export interface StoredRecording {
  id: string;
  /** The sort key, compared as text. It ends in a colon and the ID. */
  place: string;
  /** The relay's ID. */
  owner: string;
  /** The higher, the more complete. */
  rank: number;
  /** The encoded `Burst`. */
  label: Buffer;
  audio: Buffer;
}

export interface Retention {
  /** In milliseconds since arrival, by the store's clock: a relay's can be years off. */
  age: number;
  bytes: number;
}

export const TRIM_STEP = 1_000;
/** An allowance for a recording's keys and index entries. */
const OVERHEAD_BYTES = 600;

export function sizeOf({ label, audio }: StoredRecording): number {
  return label.length + audio.length + OVERHEAD_BYTES;
}
