import type { Logger } from '../../../libs/logging/logger.js';
import type { Clock } from '../clock.js';
import type { RelayMetrics } from '../metrics.js';
import { RateLimit } from '../receiver/rate-limit.js';
import type { Journal } from '../store/journal.js';
import { Emergencies } from './emergencies.js';

/** Emergency records on the process's clocks, each saved by the commit of the step that changes it. */
export function journalledEmergencies(journal: Journal, clock: Clock, metrics: RelayMetrics, log: Logger): Emergencies {
  const warnings = new RateLimit({ perTopic: 1, topics: 1 });
  return new Emergencies({
    now: clock.now,
    uptime: () => Math.floor(performance.now()),
    save: (id, record) => journal.record(JSON.stringify(['emergency', id]), record),
    onDropped: ({ source }) => {
      metrics.droppedEmergencies.inc();
      if (warnings.allows(''))
        log.error({ source }, 'Too many past emergencies wait for the dispatcher; dropping some');
    },
  });
}
