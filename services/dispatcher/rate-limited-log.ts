import type { Logger } from '../../libs/logging/logger.js';
import { RateLimiter } from '../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../libs/timing/units.js';

const LINES_PER_MINUTE = 30;

/** Warnings that an outsider can cause. Each is logged once a minute, and only so many in all; metrics count the rest. */
export class RateLimitedLog {
  readonly #log: Logger;
  readonly #each = RateLimiter.steady(1, MINUTE_MS);
  readonly #all = RateLimiter.steady(LINES_PER_MINUTE, MINUTE_MS);

  constructor(log: Logger) {
    this.#log = log;
  }

  warn(fields: Record<string, string>, message: string): void {
    if (this.#each.take(JSON.stringify([fields, message])) && this.#all.take()) this.#log.warn(fields, message);
  }
}
