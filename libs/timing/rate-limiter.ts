const DEFAULT_MAX_KEYS = 10_000;

interface Rate {
  /** What a bucket holds. */
  burst: number;
  /** A bucket gains this many tokens each time that `everyMs` has passed. */
  refill: number;
  everyMs: number;
  maxKeys: number;
  /** What a new key meets while `maxKeys` others are limited. */
  whenFull: 'forgetOthers' | 'refuse';
}

interface Bucket {
  tokens: number;
  refilledAt: number;
}

/** A token bucket for each key. */
export class RateLimiter {
  readonly #rate: Rate;
  /** The next to make room comes first: the least recently used, or of a quota the one whose period ends soonest. */
  readonly #buckets = new Map<string, Bucket>();

  /** For work: `burst` at once, and as many again spread over each `periodMs`. A flood of keys keeps nobody out. */
  static steady(burst: number, periodMs: number, maxKeys = DEFAULT_MAX_KEYS): RateLimiter {
    return new RateLimiter({ burst, refill: 1, everyMs: periodMs / burst, maxKeys, whenFull: 'forgetOthers' });
  }

  /** For reports: `count` in each `periodMs`, for `maxKeys` keys at a time. A flood of keys gets no more through. */
  static quota(count: number, periodMs: number, maxKeys = 1): RateLimiter {
    return new RateLimiter({ burst: count, refill: count, everyMs: periodMs, maxKeys, whenFull: 'refuse' });
  }

  private constructor(rate: Rate) {
    this.#rate = rate;
  }

  /** Takes a token, if the key has one. */
  take(key = ''): boolean {
    const now = performance.now();
    const bucket = this.#buckets.get(key) ?? this.#newBucket(now);
    if (!bucket) return false;
    const { burst, whenFull } = this.#rate;
    const tokens = this.#refill(bucket, now);
    if (whenFull === 'forgetOthers' || tokens === burst) {
      this.#buckets.delete(key);
      this.#buckets.set(key, bucket);
    }
    if (tokens < 1) return false;
    bucket.tokens--;
    return true;
  }

  #refill(bucket: Bucket, now: number): number {
    const { burst, refill, everyMs } = this.#rate;
    const refills = Math.floor((now - bucket.refilledAt) / everyMs);
    bucket.tokens = Math.min(burst, bucket.tokens + refills * refill);
    bucket.refilledAt = bucket.tokens === burst ? now : bucket.refilledAt + refills * everyMs;
    return bucket.tokens;
  }

  #newBucket(now: number): Bucket | undefined {
    const { burst, maxKeys } = this.#rate;
    if (this.#buckets.size >= maxKeys) this.#makeRoom(now);
    return this.#buckets.size < maxKeys ? { tokens: burst, refilledAt: now } : undefined;
  }

  /** Up to half of the table at a time, so that a flood of new keys does not pay for this with each. */
  #makeRoom(now: number): void {
    const { burst, maxKeys, whenFull } = this.#rate;
    for (const [key, bucket] of this.#buckets) {
      if (this.#buckets.size <= maxKeys / 2) return;
      if (whenFull === 'refuse' && this.#refill(bucket, now) < burst) return;
      this.#buckets.delete(key);
    }
  }
}
