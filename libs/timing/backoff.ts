export interface BackoffRange {
  firstMs: number;
  longestMs: number;
}

/** The waits between tries. Each is twice the last, and jittered, so that a server's clients do not all return at once. */
export class Backoff {
  readonly #range: BackoffRange;
  #ceilingMs: number;

  constructor(range: BackoffRange) {
    this.#range = range;
    this.#ceilingMs = range.firstMs;
  }

  nextMs(): number {
    const waitMs = this.#ceilingMs * (0.5 + Math.random() / 2);
    this.#ceilingMs = Math.min(2 * this.#ceilingMs, this.#range.longestMs);
    return waitMs;
  }

  /** After a success. */
  reset(): void {
    this.#ceilingMs = this.#range.firstMs;
  }
}
