import type { Recordings } from '../recordings/recordings.js';
import type { Replica } from '../replica.js';
import type { Bus } from './bus.js';
import type { VoiceMetrics } from './metrics.js';

/** What every part of one replica's voice shares. */
export interface VoiceParts {
  replica: Replica;
  bus: Bus;
  recordings: Recordings;
  metrics: VoiceMetrics;
}
