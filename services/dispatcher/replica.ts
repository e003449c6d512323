import type { Logger } from '../../libs/logging/logger.js';
import type { Roster } from '../../libs/provisioning/roster.js';
import type { Complaints } from './access/complaints.js';
import type { Warnings } from './health/warnings.js';
import type { Limits } from './limits.js';
import type { Metrics } from './metrics.js';
import type { Store } from './store/store.js';

/** What every part of one running dispatcher shares. All that outlives a connection is in `store`. */
export interface Replica {
  /** Drawn at start. Other replicas address commands to it. */
  id: string;
  store: Store;
  roster: Roster;
  limits: Limits;
  metrics: Metrics;
  log: Logger;
  complaints: Complaints;
  warnings: Warnings;
}
