import { randomUUID } from 'node:crypto';
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import { Refused } from '../refusal.js';
import { encode } from '../schema.js';
import { type Cell, writeBytes, writeRecord } from './records.js';
import type { Address, Commit, Store } from './store.js';

const MAX_TRIES = 20;
/** Redis serves nobody else while it runs a script, so long jobs are cut into transactions of this many items. */
const PAGE_SIZE = 500;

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
export async function transact<T>(store: Store, work: (transaction: Transaction) => Promise<T>): Promise<T> {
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

export class Transaction {
  readonly #store: Store;
  readonly #loaded = new Map<string, Commit['expect'][number]>();
  readonly #written = new Map<string, Commit['write'][number]>();
  readonly #events: Buffer[] = [];
  readonly #notices: string[] = [];
  readonly #messages: Commit['publish'] = [];
  #now = 0;

  constructor(store: Store) {
    this.#store = store;
  }

  /** The store's clock at the latest `load`: the one clock on which all replicas agree. */
  get now(): number {
    return this.#now;
  }

  /** Fetches cells, in one round trip, for `get`. */
  async load(cells: Address[]): Promise<void> {
    const wanted = cells.filter((cell) => !this.#loaded.has(idOf(cell)));
    if (wanted.length === 0) return;
    const { now, values } = await this.#store.read(wanted);
    this.#now = now;
    for (const [index, { table, key }] of wanted.entries()) {
      this.#loaded.set(idOf({ table, key }), { table, key, value: values[index] });
    }
  }

  get<T>(cell: Cell<T>): T | undefined {
    const known = this.#written.get(idOf(cell)) ?? this.#loaded.get(idOf(cell));
    if (!known) throw new Error(`a cell of ${cell.table} was read before it was loaded`);
    return known.value === undefined ? undefined : cell.parse(known.value);
  }

  set<T extends object>({ table, key, keepMs }: Cell<T>, record: NoInfer<T>): void {
    this.#written.set(idOf({ table, key }), { table, key, value: writeRecord(record), keepMs });
  }

  delete({ table, key }: Address): void {
    this.#written.set(idOf({ table, key }), { table, key, value: undefined });
  }

  /** Logs an event of the dispatcher's own, as happening now. */
  log(event: Pick<Event, 'relayId' | 'kind'> & Partial<Event>): void {
    const whole = { ...Event.create(), occurredAt: new Date(this.#now), ...event };
    this.logEncoded(encode(Event, whole), whole.id || randomUUID());
  }

  logEncoded(event: Uint8Array, id: string, alarmIds: string[] = []): void {
    this.#events.push(writeBytes(Buffer.concat([event, encode(Event, { ...Event.create(), id, alarmIds })])));
  }

  notify(notice: Notice): void {
    this.#notices.push(encode(Notice, notice).toString('base64'));
  }

  publish(channel: string, message: object): void {
    this.#messages.push({ channel, message: writeRecord(message) });
  }

  async commit(): Promise<boolean> {
    const changes: Changes = { logged: this.#events.length > 0, notices: this.#notices };
    if (changes.logged || changes.notices.length > 0) this.publish(CHANGES_CHANNEL, changes);
    if (this.#written.size === 0 && this.#messages.length === 0) return true;
    return this.#store.commit({
      expect: [...this.#loaded.values()],
      write: [...this.#written.values()],
      append: this.#events,
      publish: this.#messages,
    });
  }
}

function idOf({ table, key }: Address): string {
  return `${table}\n${key}`;
}
