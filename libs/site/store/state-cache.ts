import { SITE_LIMITS } from '../limits.js';
import type { StateRecord } from './records.js';

/** A commit of every record at once would outlast Redis's timeout, and be tried again for ever. */
const CHANGES_PER_COMMIT = 2000;
/** Few enough that a step which shares their commit hardly waits for them. */
const BACKGROUND_WRITES_PER_COMMIT = 100;

/** A record of undefined deletes what the key held. */
export type Page = Map<string, StateRecord | undefined>;

/** The latest record under each key, and which of them Redis has yet to get. */
export class StateCache {
  readonly #records = new Map<string, StateRecord>();
  /** These go with the next commit. */
  readonly #dirty = new Set<string>();
  /** These need not be saved first, and join the background writes at the next idle commit. */
  readonly #refreshed = new Set<string>();
  /** These are written in the background, a few with each commit. */
  readonly #background = new Set<string>();

  get hasChanges(): boolean {
    return this.#dirty.size > 0;
  }

  get hasBackgroundWrites(): boolean {
    return this.#background.size > 0;
  }

  /** Redis is so far behind that asking it what it holds is cheaper than remembering each key that was deleted. */
  get isOverrun(): boolean {
    return this.#dirty.size > this.#records.size + SITE_LIMITS.unsavedDeletions;
  }

  change(key: string, record: StateRecord | undefined): void {
    if (record) this.#records.set(key, record);
    else this.#records.delete(key);
    this.#dirty.add(key);
    this.#refreshed.delete(key);
  }

  refresh(key: string, record: StateRecord): void {
    this.#records.set(key, record);
    this.#refreshed.add(key);
  }

  queueRefreshed(): void {
    for (const key of this.#refreshed) this.#background.add(key);
    this.#refreshed.clear();
  }

  /** Queues every record, and the deletion of whatever else Redis holds. */
  queueRewrite(storedKeys: string[]): void {
    for (const key of [...this.#records.keys(), ...storedKeys]) if (!this.#dirty.has(key)) this.#background.add(key);
  }

  /** Only if `queueRewrite` is to follow. */
  clearQueues(): void {
    for (const keys of [this.#dirty, this.#refreshed, this.#background]) keys.clear();
  }

  /** What the next commit holds. `isWhole` says that no change is left behind. */
  takePage(): { page: Page; isWhole: boolean } {
    const page: Page = new Map();
    this.#move(this.#dirty, page, CHANGES_PER_COMMIT);
    this.#move(this.#background, page, page.size + BACKGROUND_WRITES_PER_COMMIT);
    return { page, isWhole: !this.hasChanges };
  }

  /** For a page that may not have been saved. */
  requeue(page: Page): void {
    for (const key of page.keys()) this.#dirty.add(key);
  }

  #move(keys: Set<string>, page: Page, upTo: number): void {
    for (const key of keys) {
      if (page.size >= upTo) return;
      keys.delete(key);
      page.set(key, this.#records.get(key));
    }
  }
}
