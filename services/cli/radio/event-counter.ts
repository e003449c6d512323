import { EventEmitter, once } from 'node:events';

/** Counts what has happened, so that a script can wait for an event without racing it. */
export class EventCounter<Name extends string> {
  readonly #unclaimed = new Map<Name, number>();
  readonly #emitter = new EventEmitter();

  add(name: Name): void {
    this.#unclaimed.set(name, (this.#unclaimed.get(name) ?? 0) + 1);
    this.#emitter.emit(name);
  }

  /** Takes one occurrence, past or future. False if none comes in time; rejects if the signal aborts first. */
  async claim(name: Name, timeoutMs: number, signal: AbortSignal): Promise<boolean> {
    if (!this.#unclaimed.get(name)) {
      const timeout = setTimeout(() => this.#emitter.emit(name), timeoutMs);
      await once(this.#emitter, name, { signal }).finally(() => clearTimeout(timeout));
    }
    const count = this.#unclaimed.get(name) ?? 0;
    if (count > 0) this.#unclaimed.set(name, count - 1);
    return count > 0;
  }
}
