import { LIMITS } from '../limits.js';

interface Bucket {
  tokens: number;
  at: number;
}

/** A token bucket for each source address. */
export class Buckets {
  readonly #capacity: number;
  readonly #refillMs: number;
  /** Two generations bound the table: a source that is not heard during a whole one is forgotten, and starts full. */
  #recent = new Map<string, Bucket>();
  #older = new Map<string, Bucket>();

  /** An empty bucket takes `refillMs` to fill. */
  constructor(capacity: number, refillMs: number) {
    this.#capacity = capacity;
    this.#refillMs = refillMs;
  }

  take(source: string): boolean {
    const now = performance.now();
    const bucket = this.#recent.get(source) ?? this.#admit(source, now);
    bucket.tokens = Math.min(this.#capacity, bucket.tokens + ((now - bucket.at) * this.#capacity) / this.#refillMs);
    bucket.at = now;
    if (bucket.tokens < 1) return false;
    bucket.tokens--;
    return true;
  }

  #admit(source: string, now: number): Bucket {
    const bucket = this.#older.get(source) ?? { tokens: this.#capacity, at: now };
    if (this.#recent.size >= LIMITS.sources / 2) [this.#older, this.#recent] = [this.#recent, new Map()];
    this.#recent.set(source, bucket);
    return bucket;
  }
}
