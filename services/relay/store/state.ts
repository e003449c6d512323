import { LIMITS } from '../limits.js';
import type { StateRecord } from './records.js';

/** A commit of every record at once would outlast Redis's timeout, and be tried again for ever. */
const CHANGES_PER_COMMIT = 2000;
/** Few enough that a step which shares their commit hardly waits for them. */
const ARREARS_PER_COMMIT = 100;

/** A record of undefined deletes what the key held. */
export type Page = Map<string, StateRecord | undefined>;

/** The latest record under each key, and which of them Redis has yet to get. */
export class State {
  readonly #records = new Map<string, StateRecord>();
  /** These go with the next commit. */
  readonly #changed = new Set<string>();
  /** These become arrears at the next pulse. */
  readonly #refreshed = new Set<string>();
  /** These go a few at a time. */
  readonly #arrears = new Set<string>();

  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  get hasArrears(): boolean {
    return this.#arrears.size > 0;
  }

  /** Redis is so far behind that asking it what it holds is cheaper than remembering each key that was deleted. */
  get isOverrun(): boolean {
    return this.#changed.size > this.#records.size + LIMITS.alerts;
  }

  get(key: string): StateRecord | undefined {
    return this.#records.get(key);
  }

  change(key: string, record: StateRecord | undefined): void {
    if (record) this.#records.set(key, record);
    else this.#records.delete(key);
    this.#changed.add(key);
    this.#refreshed.delete(key);
  }

  refresh(key: string, record: StateRecord): void {
    this.#records.set(key, record);
    this.#refreshed.add(key);
  }

  oweRefreshed(): void {
    for (const key of this.#refreshed) this.#arrears.add(key);
    this.#refreshed.clear();
  }

  /** Owes every record, and the deletion of whatever else Redis holds. */
  oweAll(storedKeys: string[]): void {
    for (const key of [...this.#records.keys(), ...storedKeys]) if (!this.#changed.has(key)) this.#arrears.add(key);
  }

  /** Only if `oweAll` is to follow. */
  forgetDebts(): void {
    for (const keys of [this.#changed, this.#refreshed, this.#arrears]) keys.clear();
  }

  /** What the next commit holds. `isWhole` says that no change is left behind. */
  takePage(): { page: Page; isWhole: boolean } {
    const page: Page = new Map();
    this.#move(this.#changed, page, CHANGES_PER_COMMIT);
    this.#move(this.#arrears, page, page.size + ARREARS_PER_COMMIT);
    return { page, isWhole: !this.hasChanges };
  }

  /** For a page that may not have been saved. */
  giveBack(page: Page): void {
    for (const key of page.keys()) this.#changed.add(key);
  }

  #move(keys: Set<string>, page: Page, upTo: number): void {
    for (const key of keys) {
      if (page.size >= upTo) return;
      keys.delete(key);
      page.set(key, this.#records.get(key));
    }
  }
}
