/** The time from each numbered request to its answer. One that is never answered counts as infinitely late. */
export class Latencies {
  readonly #warmUp: number;
  readonly #sentAt: Float64Array;
  readonly #took: Float64Array;

  /** The first `warmUp` of `count` requests are not measured. */
  constructor(count: number, warmUp: number) {
    this.#warmUp = warmUp;
    this.#sentAt = new Float64Array(count);
    this.#took = new Float64Array(count).fill(Number.POSITIVE_INFINITY);
  }

  sent(number: number): void {
    this.#sentAt[number] = performance.now();
  }

  /** Only the first answer counts. */
  answered(number: number): void {
    if (this.#took[number] === Number.POSITIVE_INFINITY) this.#took[number] = performance.now() - this.#sentAt[number]!;
  }

  get answers(): number {
    return this.#took.filter(Number.isFinite).length;
  }

  /** In milliseconds, less the time that was meant to pass. */
  spread(expectedMs = 0): Spread {
    const sorted = this.#took.slice(this.#warmUp).sort();
    const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1]! - expectedMs;
    return { median: at(0.5), p99: at(0.99) };
  }
}

export interface Spread {
  median: number;
  p99: number;
}
