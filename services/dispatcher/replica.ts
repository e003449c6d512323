import type { Logger } from '../../libs/logging/logger.js';
import type { Roster } from '../../libs/provisioning/roster.js';
import type { Limits } from './limits.js';
import type { Metrics } from './metrics.js';
import type { RateLimitedLog } from './rate-limited-log.js';
import { asRefused, type Refused } from './refusal.js';
import type { SharedStore } from './store/store.js';

/** What every part of one running dispatcher shares. All that outlives a connection is in `store`. */
export interface Replica {
  /** Drawn at start. Other replicas address commands to it. */
  id: string;
  store: SharedStore;
  roster: Roster;
  limits: Limits;
  metrics: Metrics;
  log: Logger;
  limitedLog: RateLimitedLog;
}

/** Turns a failure into what the caller is told, and counts it. */
export function refuse({ log, metrics }: Replica, error: unknown): Refused {
  const refused = asRefused(error, log);
  metrics.refusals.inc({ reason: refused.code });
  return refused;
}
