import { EventEmitter, once } from 'node:events';

/** Counts what has happened, so that a script can wait for an event without racing it. */
export class Occurrences<Name extends string> {
  readonly #unclaimed = new Map<Name, number>();
  readonly #news = new EventEmitter();

  add(name: Name): void {
    this.#unclaimed.set(name, (this.#unclaimed.get(name) ?? 0) + 1);
    this.#news.emit(name);
  }

  /** Takes one occurrence, past or future. False if none comes in time; rejects if the signal aborts first. */
  async claim(name: Name, timeoutMs: number, signal: AbortSignal): Promise<boolean> {
    if (!this.#unclaimed.get(name)) {
      const timeout = setTimeout(() => this.#news.emit(name), timeoutMs);
      await once(this.#news, name, { signal }).finally(() => clearTimeout(timeout));
    }
    const count = this.#unclaimed.get(name) ?? 0;
    if (count > 0) this.#unclaimed.set(name, count - 1);
    return count > 0;
  }
}
