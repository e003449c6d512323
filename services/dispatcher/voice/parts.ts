import type { Recordings } from '../recordings/recordings.js';
import type { Replica } from '../replica.js';
import type { Bus } from './bus/bus.js';

/** What every part of one replica's voice shares. */
export interface VoiceParts {
  replica: Replica;
  bus: Bus;
  recordings: Recordings;
}
