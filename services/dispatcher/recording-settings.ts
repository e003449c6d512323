import { z } from 'zod';
import { duration } from '../../libs/config/values.js';
import { MINUTE_MS } from '../../libs/timing/units.js';

const MIB = 2 ** 20;

/** The dispatcher's `recordings` key. */
export const recordingSettings = z.strictObject({
  enabled: z.boolean().default(true),
  /** The recording that arrived first is dropped when either limit is passed. */
  retention: z
    .strictObject({
      age: duration.refine((ms) => ms >= MINUTE_MS, 'expected a duration of at least 1m').prefault('7d'),
      bytes: z
        .int()
        .min(MIB)
        .default(128 * MIB),
    })
    .prefault({}),
});

export type RecordingSettings = z.output<typeof recordingSettings>;
