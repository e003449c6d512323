import type { Logger } from '../../../libs/logging/logger.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { Clock } from '../clock.js';
import type { RelayMetrics } from '../metrics.js';
import type { Journal } from '../store/journal.js';
import { Emergencies } from './emergencies.js';

/** Emergency records on the process's clocks, each saved by the commit of the step that changes it. */
export function journalledEmergencies(journal: Journal, clock: Clock, metrics: RelayMetrics, log: Logger): Emergencies {
  const warnings = RateLimiter.quota(1, MINUTE_MS);
  return new Emergencies({
    now: clock.now,
    uptime: () => Math.floor(performance.now()),
    save: (id, record) => journal.record(JSON.stringify(['emergency', id]), record),
    onDropped: ({ source }) => {
      metrics.droppedEmergencies.inc();
      if (warnings.take()) log.error({ source }, 'Too many past emergencies wait for the dispatcher; dropping some');
    },
  });
}
