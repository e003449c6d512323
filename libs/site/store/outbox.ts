import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { Event } from '../../api/monp/gateway/v1/events.js';
import type { EventBatch, OutboxInventory, OutboxRecord } from '../../api/monp/gateway/v1/uplink.js';
import type { EpochRecord, OutboxEntry, OutboxIndex } from './records.js';
import type { RedisStore } from './redis-store.js';

/** The newest events stay in memory, so that a relay which is keeping up never reads Redis. */
const RECENT_EVENTS = 5000;
/** Few events are shorter, so this tells how many to read for a batch. */
const SHORT_EVENT_OCTETS = 128;

export interface Epoch extends EpochRecord {
  /** How far the dispatcher last said that it holds this epoch. */
  mark: number;
}

/** Numbers the relay's events, and serves them to the uplink from memory or from Redis. */
export class Outbox extends EventEmitter<{ sendable: [] }> {
  /** Drawn at random and counted in memory, so that no number is ever reused, whatever Redis forgets. */
  readonly current: Epoch = { id: randomBytes(8).toString('hex'), ordinal: 0, last: 0, mark: 0, recorded: true };
  readonly #unsaved: () => readonly OutboxEntry[];
  #origin = this.current.id;
  #epochs: Epoch[] = [];
  #store: RedisStore | undefined;
  #recent: OutboxEntry[] = [];

  /** `unsaved` gives the events that are on their way to Redis. */
  constructor(unsaved: () => readonly OutboxEntry[]) {
    super();
    this.#unsaved = unsaved;
  }

  /** Oldest first. There are none until `open`, as this run's events must not overtake an earlier run's. */
  get epochs(): readonly Epoch[] {
    return this.#epochs;
  }

  get backlog(): number {
    const epochs = this.#epochs.length > 0 ? this.#epochs : [this.current];
    return epochs.reduce((sum, { last, mark }) => sum + Math.max(0, last - mark), 0);
  }

  get index(): OutboxIndex {
    return { origin: this.#origin, epochs: this.#epochs };
  }

  get inventory(): OutboxInventory {
    return { origin: this.#origin, lastEvents: Object.fromEntries(this.#epochs.map(({ id, last }) => [id, last])) };
  }

  /** The number of this run's latest event that may go up. */
  get lastReleased(): number {
    return this.#recent.at(-1)?.number ?? 0;
  }

  open(store: RedisStore | undefined, { origin, epochs: earlier }: OutboxIndex = { epochs: [] }): void {
    this.#store = store;
    this.#origin = origin ?? this.current.id;
    this.current.ordinal = (earlier.at(-1)?.ordinal ?? 0) + 1;
    this.#epochs = [...earlier.map((epoch) => ({ ...epoch, mark: 0 })), this.current];
    this.emit('sendable');
  }

  number(event: Event): OutboxEntry {
    // First, so that an event which cannot be encoded leaves no gap in the numbers.
    const encoded = Buffer.from(Event.encode(event).finish());
    return { number: ++this.current.last, urgent: event.urgent, event: encoded };
  }

  /** Lets events go up once their step is saved, so that a crash cannot make the relay report the same thing twice. */
  release(entries: OutboxEntry[]): void {
    if (entries.length === 0) return;
    this.#recent.push(...entries);
    if (this.#recent.length > 2 * RECENT_EVENTS) this.#recent = this.#recent.slice(-RECENT_EVENTS);
    this.emit('sendable');
  }

  /** Takes up the events that a deposed process has handed over since `open`. */
  adopt(stored: readonly EpochRecord[]): void {
    for (const record of stored) {
      const known = this.#epochs.find(({ id }) => id === record.id);
      if (known && known.last >= record.last) continue;
      if (known) Object.assign(known, { last: record.last, recorded: record.recorded });
      else this.#epochs = this.#epochs.toSpliced(-1, 0, { ...record, mark: 0 });
      this.emit('sendable');
    }
  }

  forget(epoch: Epoch): void {
    this.#epochs = this.#epochs.filter((other) => other !== epoch);
  }

  hasUnsent(epoch: Epoch, after = epoch.mark): boolean {
    return after < this.#lastSendable(epoch);
  }

  /** About `maxOctets` of the events that follow `after`, if they are in memory. */
  recentBatch(epoch: Epoch, after: number, maxOctets: number): EventBatch | undefined {
    const start = after + 1 - this.#firstRecent(epoch);
    if (start < 0) return undefined;
    return batchOf(epoch, after, this.#recent.slice(start, start + countFor(maxOctets)), maxOctets);
  }

  /** The same from wherever they are. Fails if that is in Redis and Redis is down. */
  async nextBatch(epoch: Epoch, after: number, maxOctets: number): Promise<EventBatch> {
    const { entries, last } = await this.#read(epoch, after + 1, countFor(maxOctets));
    if (entries.length > 0) return batchOf(epoch, after, entries, maxOctets);
    return { epoch: epoch.id, after, records: [gap(last - after)], changes: [], recorded: false };
  }

  /** Seconds since the oldest unacknowledged event: 0 if there is none, and NaN if it is in a Redis that is down. */
  async oldestAge(now: number): Promise<number> {
    for (const epoch of this.#epochs.length > 0 ? this.#epochs : [this.current]) {
      for (let after = epoch.mark; after < this.#lastSendable(epoch); ) {
        const found = await this.#read(epoch, after + 1, 1).catch(() => undefined);
        if (!found) return Number.NaN;
        const [oldest] = found.entries;
        if (oldest) return Math.max(0, now - Number(Event.decode(oldest.event).occurredAt)) / 1000;
        after = found.last;
      }
    }
    return 0;
  }

  #lastSendable(epoch: Epoch): number {
    return epoch === this.current ? this.lastReleased : epoch.last;
  }

  #firstRecent(epoch: Epoch): number {
    return epoch === this.current ? (this.#recent[0]?.number ?? 1) : epoch.last + 1;
  }

  /** Up to `count` events from `first` on. If there are none, every number up to `last` is gone. */
  async #read(epoch: Epoch, first: number, count: number): Promise<{ entries: OutboxEntry[]; last: number }> {
    const firstRecent = this.#firstRecent(epoch);
    if (first >= firstRecent) {
      const start = first - firstRecent;
      return { entries: this.#recent.slice(start, start + count), last: this.lastReleased };
    }
    const unsaved = epoch === this.current ? this.#unsaved() : [];
    const firstUnsaved = Math.min(unsaved[0]?.number ?? firstRecent, firstRecent);
    const last = (first < firstUnsaved ? firstUnsaved : firstRecent) - 1;
    const entries =
      first < firstUnsaved
        ? ((await this.#store?.readEvents(epoch.id, first, last, count)) ?? [])
        : unsaved.filter(({ number }) => number >= first && number <= last).slice(0, count);
    return { entries, last };
  }
}

function gap(count: number): OutboxRecord {
  return { record: { $case: 'gap', value: count } };
}

function countFor(octets: number): number {
  return Math.ceil(octets / SHORT_EVENT_OCTETS);
}

function batchOf(
  { id, recorded = false }: Epoch,
  after: number,
  entries: OutboxEntry[],
  maxOctets: number,
): EventBatch {
  const records: OutboxRecord[] = [];
  let next = after + 1;
  let bytes = 0;
  for (const { number, event } of entries) {
    if (number > next) records.push(gap(number - next));
    records.push({ record: { $case: 'event', value: event } });
    next = number + 1;
    bytes += event.length;
    if (bytes >= maxOctets) break;
  }
  return { epoch: id, after, records, changes: [], recorded };
}
