const MAX_KEYS = 10_000;

/** A token bucket for each key. The key that was used longest ago makes way for a new one. */
export class Allowance {
  readonly #burst: number;
  readonly #perMs: number;
  readonly #buckets = new Map<string, { left: number; at: number }>();

  /** Allows `burst` at once, and as many again in each `periodMs`. */
  constructor(burst: number, periodMs: number) {
    this.#burst = burst;
    this.#perMs = burst / periodMs;
  }

  take(key: string): boolean {
    const at = performance.now();
    const bucket = this.#buckets.get(key);
    const left = bucket ? Math.min(bucket.left + (at - bucket.at) * this.#perMs, this.#burst) : this.#burst;
    this.#buckets.delete(key);
    this.#buckets.set(key, { left: left >= 1 ? left - 1 : left, at });
    if (this.#buckets.size > MAX_KEYS) this.#buckets.delete(this.#buckets.keys().next().value ?? key);
    return left >= 1;
  }
}
