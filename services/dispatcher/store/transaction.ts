/** Atomic changes to the store. A commit publishes its notices, which subscriptions/feed.ts receives on every replica. */
import { randomUUID } from 'node:crypto';
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import { Refused } from '../refusal.js';
import { encode, NO_EVENT } from '../schema.js';
import { type Cell, writeBytes, writeRecord } from './records.js';
import type { CellAddress, Commit, SharedStore } from './store.js';

const MAX_TRIES = 20;
/** Redis serves nobody else while it runs a script, so long jobs are cut into transactions of this many items. */
export const PAGE_SIZE = 200;

export const CHANGES_CHANNEL = 'changes';

/** Tells every replica what one transaction did. */
export interface Changes {
  logged: boolean;
  /** Each an encoded `Notice`, in base64. */
  notices: string[];
}

/**
 * Runs `work`, then commits what it wrote provided that no cell it loaded has changed meanwhile; if one has, runs it
 * again. So `work` must have no effect but through its transaction.
 */
export async function transact<T>(store: SharedStore, work: (transaction: Transaction) => Promise<T>): Promise<T> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const transaction = new Transaction(store);
    const result = await work(transaction);
    if (await transaction.commit()) return result;
  }
  throw new Refused('UNAVAILABLE', 'too many others are changing the same data; try again');
}

export function* pagesOf<T>(items: T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += PAGE_SIZE) yield items.slice(start, start + PAGE_SIZE);
}

/** What a transaction knows of one cell. A record is parsed once, and serialised once. */
interface CachedCell extends CellAddress {
  /** As the store had it. Absent if the cell was written without being loaded. */
  stored?: { text: string | undefined };
  /** Absent until the cell is read or written. */
  current?: { record: object | undefined };
  written?: { keepMs: number | undefined };
}

export class Transaction {
  readonly #store: SharedStore;
  /** By table, and then by key. */
  readonly #cache = new Map<string, Map<string, CachedCell>>();
  readonly #events: Buffer[] = [];
  readonly #notices: string[] = [];
  readonly #messages: Commit['publish'] = [];
  #now = 0;

  constructor(store: SharedStore) {
    this.#store = store;
  }

  /** The store's clock at the latest `load`: the one clock on which all replicas agree. */
  get now(): number {
    return this.#now;
  }

  /** Fetches cells, in one round trip, for `get`. */
  async load(cells: CellAddress[]): Promise<void> {
    const wanted = [...new Set(cells.map((cell) => this.#cachedOf(cell)))].filter(({ stored }) => !stored);
    if (wanted.length === 0) return;
    const { now, values } = await this.#store.read(wanted);
    this.#now = now;
    for (const [index, cached] of wanted.entries()) cached.stored = { text: values[index] };
  }

  /** The record is shared with later calls, and must not be changed. */
  get<T extends object>(cell: Cell<T>): T | undefined {
    const cached = this.#cachedOf(cell);
    if (!cached.current) {
      if (!cached.stored) throw new Error(`a cell of ${cell.table} was read before it was loaded`);
      cached.current = { record: cached.stored.text === undefined ? undefined : cell.parse(cached.stored.text) };
    }
    return cached.current.record as T | undefined;
  }

  set<T extends object>(cell: Cell<T>, record: NoInfer<T>): void {
    this.#write(cell, record, cell.keepMs);
  }

  delete(cell: CellAddress): void {
    this.#write(cell, undefined, undefined);
  }

  /** Logs an event of the dispatcher's own, as happening now. */
  log(event: Pick<Event, 'relayId' | 'kind'> & Partial<Event>): void {
    const whole = { ...NO_EVENT, occurredAt: new Date(this.#now), ...event };
    this.logEncoded(encode(Event, whole), whole.id || randomUUID());
  }

  logEncoded(event: Uint8Array, id: string, alarmIds: string[] = []): void {
    this.#events.push(writeBytes(Buffer.concat([event, encode(Event, { ...NO_EVENT, id, alarmIds })])));
  }

  /** Answers with the notice as it is sent: encoded, in base64. */
  notify(notice: Notice): string {
    const encoded = encode(Notice, notice).toString('base64');
    this.#notices.push(encoded);
    return encoded;
  }

  publish(channel: string, message: object): void {
    this.#messages.push({ channel, message: writeRecord(message) });
  }

  async commit(): Promise<boolean> {
    const changes: Changes = { logged: this.#events.length > 0, notices: this.#notices };
    if (changes.logged || changes.notices.length > 0) this.publish(CHANGES_CHANNEL, changes);
    const commit: Commit = { expect: [], write: [], append: this.#events, publish: this.#messages };
    for (const cells of this.#cache.values()) {
      for (const { table, key, stored, current, written } of cells.values()) {
        if (stored) commit.expect.push({ table, key, value: stored.text });
        const value = written && current?.record && writeRecord(current.record);
        if (written) commit.write.push({ table, key, value, keepMs: written.keepMs });
      }
    }
    return (commit.write.length === 0 && commit.publish.length === 0) || this.#store.commit(commit);
  }

  #write(cell: CellAddress, record: object | undefined, keepMs: number | undefined): void {
    const cached = this.#cachedOf(cell);
    cached.current = { record };
    cached.written = { keepMs };
  }

  #cachedOf({ table, key }: CellAddress): CachedCell {
    const cells = this.#cache.get(table) ?? new Map<string, CachedCell>();
    if (cells.size === 0) this.#cache.set(table, cells);
    const cached = cells.get(key) ?? { table, key, stored: undefined, current: undefined, written: undefined };
    cells.set(key, cached);
    return cached;
  }
}
