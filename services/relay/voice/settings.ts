import { z } from 'zod';
import type { ClientOptions } from '../../../libs/calls/settings.js';

const port = z.int().min(1024).max(65_535);
export const floorPriority = z.int().min(0).max(255);
const priorityLevels = z.int().min(4).max(256);

export const voiceKeys = z.strictObject({
  audioPort: port.default(20_000),
  floorPort: port.default(20_002),
  priority: floorPriority.default(0),
  priorityLevels: priorityLevels.optional(),
  preemptInEmergency: z.boolean().default(false),
  queueing: z.boolean().default(true),
  octetAlign: z.boolean().default(false),
  keptBytes: z
    .int()
    .min(0)
    .default(64 * 2 ** 20),
});

export const groupVoiceKeys = z
  .strictObject({
    audioPort: port,
    floorPort: port,
    priority: floorPriority,
    priorityLevels,
    preemptInEmergency: z.boolean(),
    queueing: z.boolean(),
    octetAlign: z.boolean(),
  })
  .partial();

type VoiceKeys = z.output<typeof voiceKeys>;

/** A group's own keys over the relay's. */
export function mediaOptions(
  relay: VoiceKeys,
  group: z.output<typeof groupVoiceKeys> = {},
): Pick<ClientOptions, 'audioPort' | 'floorPort' | 'octetAlign' | 'floor'> {
  const { audioPort, floorPort, octetAlign, priority, priorityLevels, preemptInEmergency, queueing } = {
    ...relay,
    ...group,
  };
  return { audioPort, floorPort, octetAlign, floor: { priority, priorityLevels, preemptInEmergency, queueing } };
}
