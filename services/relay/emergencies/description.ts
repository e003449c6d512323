import type { Stamp } from '../../../libs/calls/group/stamp.js';
import type { Emergencies } from '../../../libs/site/emergencies/emergencies.js';
import type { Description } from '../../../libs/site/emergencies/record.js';

/** An emergency as it was heard on air. */
export interface AirDescription extends Description {
  /** Of a priority: what an END must match. */
  stamp?: Stamp;
  airCallId?: number;
}

export type AirEmergencies = Emergencies<AirDescription>;

export const ALARM_KINDS = {
  EMERGENCY_GROUP_CALL: 'KIND_EMERGENCY_CALL',
  IMMINENT_PERIL_GROUP_CALL: 'KIND_IMMINENT_PERIL_CALL',
} as const;
