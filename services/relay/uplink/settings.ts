import { z } from 'zod';
import { duration, formatDuration } from '../../../libs/config/values.js';
import { DEFAULT_HEARTBEAT_MS, HEARTBEAT_RANGE_MS } from '../../../libs/uplink/liveness.js';

const { least, most } = HEARTBEAT_RANGE_MS;

export const uplinkKeys = z.strictObject({
  heartbeat: duration
    .refine(
      (ms) => ms >= least && ms <= most,
      `expected a duration from ${formatDuration(least)} to ${formatDuration(most)}`,
    )
    .prefault(formatDuration(DEFAULT_HEARTBEAT_MS)),
});
