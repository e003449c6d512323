/** Lets the quickest delay rise by this share of the time that passes, for clocks that drift and paths that change. */
const CREEP = 0.01;

/** Speech that is later than this is no longer conversation. */
export const MAX_LATENESS_MS = 1000;

/**
 * Tells how much longer a message took than the quickest before it on the same stream. The two ends' monotonic clocks
 * need not agree, and a path that is always slow makes nothing late.
 */
export class Lateness {
  #quickest = Number.POSITIVE_INFINITY;
  #at = 0;

  /** Give it every message, heartbeats too. `sentMs` is by the sender's clock, and `now` by the receiver's. */
  of(sentMs: number, now: number): number {
    this.#quickest = Math.min(now - sentMs, this.#quickest + CREEP * (now - this.#at));
    this.#at = now;
    return now - sentMs - this.#quickest;
  }
}
