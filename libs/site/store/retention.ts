import type { Logger } from '../../logging/logger.js';
import type { Epoch, Outbox } from './outbox.js';
import { LANES, type RedisStore } from './redis-store.js';

/** A dispatcher's Redis can lose what it acknowledged, in a failover. The relay can then send it again. */
const KEEP_ACKNOWLEDGED_MS = 10 * 60 * 1000;

/** Keeps the outbox in Redis within its limit. */
export class Retention {
  readonly #outbox: Outbox;
  readonly #store: RedisStore;
  readonly #limit: number;
  readonly #log: Logger;
  /** Where the marks stood at each sweep of the last ten minutes. */
  readonly #history: { at: number; marks: Map<Epoch, number> }[] = [];

  constructor(outbox: Outbox, store: RedisStore, limit: number, log: Logger) {
    this.#outbox = outbox;
    this.#store = store;
    this.#limit = limit;
    this.#log = log;
  }

  /** `now` is by a monotonic clock. */
  async sweep(now: number): Promise<void> {
    this.#history.push({ at: now, marks: new Map(this.#outbox.epochs.map((epoch) => [epoch, epoch.mark])) });
    const expired = this.#history.findLastIndex(({ at }) => now - at >= KEEP_ACKNOWLEDGED_MS);
    for (const [epoch, mark] of this.#history.splice(0, expired + 1).at(-1)?.marks ?? []) {
      await this.#dropAcknowledged(epoch, Math.min(mark, epoch.mark));
    }
    if ((await this.#excess()) <= 0) return;
    for (const epoch of this.#outbox.epochs) await this.#dropAcknowledged(epoch, epoch.mark);
    await this.#shed(await this.#excess());
  }

  async #dropAcknowledged(epoch: Epoch, upTo: number): Promise<void> {
    if (epoch === this.#outbox.current || upTo < epoch.last) return this.#store.trimEvents(epoch.id, upTo);
    await this.#store.deleteEpoch(epoch.id);
    this.#outbox.forget(epoch);
  }

  async #excess(): Promise<number> {
    const streams = this.#outbox.epochs.flatMap(({ id }) => LANES.map((lane) => this.#store.countEvents(id, lane)));
    return (await Promise.all(streams)).reduce((sum, count) => sum + count, 0) - this.#limit;
  }

  /** Oldest first, and every routine event before any urgent one. Their numbers reach the dispatcher as a gap. */
  async #shed(excess: number): Promise<void> {
    let left = excess;
    for (const lane of LANES) {
      for (const { id } of this.#outbox.epochs) {
        if (left <= 0) return;
        const length = await this.#store.countEvents(id, lane);
        const count = Math.min(left, length);
        if (count === 0) continue;
        await this.#store.shedEvents(id, lane, length - count);
        this.#log.error({ count, lane }, 'The outbox is full; shedding its oldest events');
        left -= count;
      }
    }
  }
}
