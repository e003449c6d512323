/**
 * What the replicas share: tables of text, one log, channels and a clock. A store knows nothing of relays or alerts.
 * The rules live above it, once, and are made atomic by `commit`.
 */
export interface SharedStore {
  /** Calls `receive` with each message published on `channel`. To be called before `open`. */
  listen(channel: string, receive: (message: string) => void): void;
  /** Calls `interrupted` whenever messages may have been missed. */
  onInterruption(interrupted: () => void): void;
  /** Waits briefly for a connection. While there is none, every call below is refused as UNAVAILABLE. */
  open(): Promise<void>;
  close(): void;

  /** Reads cells and the clock at one instant. */
  read(cells: CellAddress[]): Promise<{ now: number; values: (string | undefined)[] }>;
  scan(table: string): Promise<Map<string, string>>;
  size(table: string): Promise<number>;
  /** Does all of it, in one step; or nothing, answering false, if an expectation does not hold. */
  commit(commit: Commit): Promise<boolean>;
  /** Answers whether anyone was listening. */
  publish(channel: string, message: string): Promise<boolean>;

  /** Reads up to `limit` entries, starting with the first whose ID is at least `from`. */
  readLog(from: string, limit: number): Promise<LogSlice>;
  /** Reads up to `limit` entries whose IDs are below `before`, newest first. */
  readLogBefore(before: string, limit: number): Promise<LogSlice['entries']>;
  /** Reads those of these entries that are still kept. */
  readLogAt(ids: string[]): Promise<LogSlice['entries']>;
  /** Drops the oldest entries while they pass either limit, at most `TRIM_STEP` of them. */
  trimLog(maxAgeMs: number, maxEntries: number): Promise<void>;

  memory(): Promise<Memory>;
}

/** Sizes are in octets, and all are read at one instant. */
export interface Memory {
  used: number;
  /** Writes are refused beyond it. Infinite if there is none, or the store does not say. */
  limit: number;
  /** How many keys the store has dropped by itself since it started. */
  evictions: number;
  logEntries: number;
  /** An estimate. */
  logBytes: number;
}

export const TRIM_STEP = 10_000;

/** The place before the first log entry. IDs are `MILLISECONDS-COUNTER` by the store's clock, and only ever rise. */
export const LOG_ORIGIN = '0-0';

export interface CellAddress {
  table: string;
  key: string;
}

export interface Commit {
  /** An undefined value stands for an absent cell, here and in `write`. */
  expect: (CellAddress & { value: string | undefined })[];
  /** With `keepMs`, the whole table is dropped that long after its last write. */
  write: (CellAddress & { value: string | undefined; keepMs?: number })[];
  append: Buffer[];
  publish: { channel: string; message: string }[];
}

export interface LogSlice {
  entries: { id: string; value: Buffer }[];
  /** The ID of the last entry dropped, or `LOG_ORIGIN`. */
  trimmed: string;
  /** The ID of the last entry appended, or `LOG_ORIGIN`. */
  head: string;
  /** The ID of the last entry before `from`, if one is kept. */
  previous: string | undefined;
  /** Where the log ended at each recent restart or failover. Entries that followed may have been read, and then lost. */
  restartPoints: string[];
  now: number;
}

export function splitLogId(id: string): [ms: number, counter: number] {
  const dash = id.indexOf('-');
  return [Number(id.slice(0, dash)), Number(id.slice(dash + 1))];
}

/** The least ID that is greater. */
export function idAfter(id: string): string {
  const [ms, counter] = splitLogId(id);
  return `${ms}-${counter + 1}`;
}

export function compareLogIds(a: string, b: string): number {
  const [aMs, aCounter] = splitLogId(a);
  const [bMs, bCounter] = splitLogId(b);
  return aMs - bMs || aCounter - bCounter;
}
