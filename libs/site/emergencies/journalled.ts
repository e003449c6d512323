import type { Logger } from '../../logging/logger.js';
import { RateLimiter } from '../../timing/rate-limiter.js';
import { MINUTE_MS } from '../../timing/units.js';
import type { Clock } from '../clock.js';
import type { SiteMetrics } from '../metrics.js';
import type { Journal } from '../store/journal.js';
import { Emergencies } from './emergencies.js';
import type { Description } from './record.js';

/** Emergency records on the process's clocks, each saved by the commit of the step that changes it. */
export function journalledEmergencies<Described extends Description>(
  journal: Journal,
  clock: Clock,
  metrics: SiteMetrics,
  log: Logger,
): Emergencies<Described> {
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
