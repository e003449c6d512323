import { EventEmitter } from 'node:events';
import {
  type CellAddress,
  type Commit,
  compareLogIds,
  LOG_ORIGIN,
  type LogSlice,
  type Memory,
  type SharedStore,
  splitLogId,
  TRIM_STEP,
} from './store.js';

/** A store for the demo on a machine without Redis. Nothing in it is durable. */
export class MemoryStore implements SharedStore {
  readonly #tables = new Map<string, Map<string, string>>();
  readonly #expiries = new Map<string, NodeJS.Timeout>();
  readonly #channels = new EventEmitter();
  readonly #log: LogSlice['entries'] = [];
  #trimmed = LOG_ORIGIN;
  #head = LOG_ORIGIN;

  listen(channel: string, receive: (message: string) => void): void {
    this.#channels.on(channel, receive);
  }

  onInterruption(): void {}

  async open(): Promise<void> {}

  close(): void {
    for (const timer of this.#expiries.values()) clearTimeout(timer);
  }

  async read(cells: CellAddress[]): ReturnType<SharedStore['read']> {
    return { now: Date.now(), values: cells.map((cell) => this.#get(cell)) };
  }

  async scan(table: string): Promise<Map<string, string>> {
    return new Map(this.#tables.get(table));
  }

  async size(table: string): Promise<number> {
    return this.#tables.get(table)?.size ?? 0;
  }

  async commit({ expect, write, append, publish }: Commit): Promise<boolean> {
    if (expect.some((cell) => this.#get(cell) !== cell.value)) return false;
    for (const { table, key, value, keepMs } of write) {
      const cells = this.#tables.get(table) ?? new Map<string, string>();
      if (value === undefined) cells.delete(key);
      else cells.set(key, value);
      this.#tables.set(table, cells);
      if (keepMs !== undefined) this.#expire(table, keepMs);
    }
    for (const value of append) {
      const [ms, counter] = splitLogId(this.#head);
      this.#head = Date.now() > ms ? `${Date.now()}-0` : `${ms}-${counter + 1}`;
      this.#log.push({ id: this.#head, value });
    }
    for (const { channel, message } of publish) this.#channels.emit(channel, message);
    return true;
  }

  async publish(channel: string, message: string): Promise<boolean> {
    return this.#channels.emit(channel, message);
  }

  async readLog(from: string, limit: number): Promise<LogSlice> {
    const start = this.#log.findLastIndex(({ id }) => compareLogIds(id, from) < 0) + 1;
    return {
      entries: this.#log.slice(start, start + limit),
      trimmed: this.#trimmed,
      head: this.#head,
      previous: this.#log[start - 1]?.id,
      restartPoints: [],
      now: Date.now(),
    };
  }

  async readLogBefore(before: string, limit: number): Promise<LogSlice['entries']> {
    const end = this.#log.findLastIndex(({ id }) => compareLogIds(id, before) < 0) + 1;
    return this.#log.slice(Math.max(end - limit, 0), end).reverse();
  }

  async readLogAt(ids: string[]): Promise<LogSlice['entries']> {
    const wanted = new Set(ids);
    const kept = new Map(this.#log.filter(({ id }) => wanted.has(id)).map((entry) => [entry.id, entry]));
    return ids.flatMap((id) => kept.get(id) ?? []);
  }

  async trimLog(maxAgeMs: number, maxEntries: number): Promise<void> {
    const young = this.#log.findIndex(({ id }) => splitLogId(id)[0] > Date.now() - maxAgeMs);
    const count = Math.max(young < 0 ? this.#log.length : young, this.#log.length - maxEntries);
    this.#trimmed = this.#log.splice(0, Math.min(count, TRIM_STEP)).at(-1)?.id ?? this.#trimmed;
  }

  async memory(): Promise<Memory> {
    return { used: 0, limit: Infinity, evictions: 0, logEntries: this.#log.length, logBytes: 0 };
  }

  #get({ table, key }: CellAddress): string | undefined {
    return this.#tables.get(table)?.get(key);
  }

  #expire(table: string, keepMs: number): void {
    clearTimeout(this.#expiries.get(table));
    const drop = (): void => {
      this.#tables.delete(table);
      this.#expiries.delete(table);
    };
    // A timer cannot run longer than 24 days.
    this.#expiries.set(table, setTimeout(drop, Math.min(keepMs, 2 ** 31 - 1)).unref());
  }
}
