import type { Service } from '../../../libs/calls/carrier.js';
import type { Instance } from '../../../libs/calls/station.js';
import type { Profile } from '../../../libs/monp/messages.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { StoredTimers } from '../../../libs/site/timers/timers.js';
import type { History } from '../views/private-views.js';

/** What is stored of one machine. */
export type MachineRecord = Instance<RelayStates> & {
  profile: Profile;
  /** MCPTT if absent. */
  service?: Service;
  timers: StoredTimers;
  /** Only of a private call. */
  history?: History;
  /** The address of the datagram that created it, against which it is counted. */
  source?: string;
};
