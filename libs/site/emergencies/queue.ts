import { EventEmitter } from 'node:events';
import { type EmergencyBatch, EmergencyRecord } from '../../api/monp/gateway/v1/emergencies.js';

/** An emergency that is over may be news too, so a flood of live records leaves it one place in so many. */
const TURNS_PER_ROUND = 4;

interface Entry {
  record: EmergencyRecord;
  source: string;
  /** The batch that carried this version. Infinite while it waits for one. */
  serial: number;
}

/**
 * Keeps the dispatcher's copy of the emergency records up to date. Only a record's latest version waits here.
 * Live records go first, and source addresses take turns, so that a flood from one does not delay another's.
 */
export class EmergencyQueue extends EventEmitter<{ sendable: [] }> {
  readonly #entries = new Map<string, Entry>();
  /** The entries that wait, by source. */
  readonly #live = new Map<string, Set<Entry>>();
  readonly #over = new Map<string, Set<Entry>>();
  #userIds: Set<string> | undefined;
  #sent = 0;
  #stored = 0;
  #isComplete = false;

  get hasUnsent(): boolean {
    return this.#hasWaiting || !this.#isComplete;
  }

  /** The users who have an emergency, or have lately had one. */
  get userIds(): ReadonlySet<string> {
    this.#userIds ??= new Set(Array.from(this.#entries.values(), ({ record }) => record.userId));
    return this.#userIds;
  }

  put(record: EmergencyRecord, source: string): void {
    this.delete(record.id);
    const entry = { record, source, serial: 0 };
    this.#entries.set(record.id, entry);
    this.#enqueue(entry);
    this.emit('sendable');
  }

  delete(id: string): void {
    const entry = this.#entries.get(id);
    if (entry) this.#dequeue(entry);
    this.#entries.delete(id);
    this.#userIds = undefined;
  }

  isStored(id: string): boolean {
    return (this.#entries.get(id)?.serial ?? Infinity) <= this.#stored;
  }

  /**
   * Begins a link to a dispatcher that holds the batches up to `stored`. That is fewer than before if it lost data.
   * Live records follow again in any case, because an operator may have closed their alarms while the relay was offline.
   */
  resume(stored: number): void {
    this.#stored = stored;
    this.#isComplete = false;
    for (const entry of this.#entries.values()) if (entry.serial > stored) this.#enqueue(entry);
    for (const entry of this.#entries.values()) if (entry.record.onAir === 'ON_AIR_LIVE') this.#enqueue(entry);
  }

  /** Holds at least one record if any waits, and otherwise about `maxBytes` of them. */
  nextBatch(maxBytes: number, uptimeMs: number): EmergencyBatch {
    const serial = ++this.#sent;
    const records: EmergencyRecord[] = [];
    for (let [bytes, turn] = [0, 0]; bytes < maxBytes; ) {
      const [first, second] = ++turn % TURNS_PER_ROUND === 0 ? [this.#over, this.#live] : [this.#live, this.#over];
      const entry = this.#takeTurn(first) ?? this.#takeTurn(second);
      if (!entry) break;
      bytes += EmergencyRecord.encode(entry.record).finish().length;
      entry.serial = serial;
      records.push(entry.record);
    }
    const completes = !this.#isComplete && !this.#hasWaiting;
    this.#isComplete ||= completes;
    return { serial, uptimeMs, records, completes };
  }

  acknowledge(serial: number): void {
    this.#stored = serial;
  }

  get #hasWaiting(): boolean {
    return this.#live.size > 0 || this.#over.size > 0;
  }

  #takeTurn(lane: Map<string, Set<Entry>>): Entry | undefined {
    const [entries] = lane.values();
    const [entry] = entries ?? [];
    if (!entries || !entry) return undefined;
    entries.delete(entry);
    lane.delete(entry.source);
    if (entries.size > 0) lane.set(entry.source, entries);
    return entry;
  }

  #enqueue(entry: Entry): void {
    const lane = this.#laneOf(entry);
    entry.serial = Infinity;
    lane.set(entry.source, (lane.get(entry.source) ?? new Set<Entry>()).add(entry));
  }

  #dequeue(entry: Entry): void {
    const lane = this.#laneOf(entry);
    const entries = lane.get(entry.source);
    if (entries?.delete(entry) && entries.size === 0) lane.delete(entry.source);
  }

  #laneOf({ record }: Entry): Map<string, Set<Entry>> {
    return record.onAir === 'ON_AIR_LIVE' ? this.#live : this.#over;
  }
}
