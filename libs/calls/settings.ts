import type { CallType, Profile } from '../monp/messages.js';
import { COUNTERS, type ConfigurableTimer, type Counter, defaultsOf, TIMERS } from './timers.js';

/** ProSe per-packet priorities (TS 23.303 clause 5.4.6) run from 1, the highest, to 8. */
export const DEFAULT_PACKET_PRIORITIES = {
  alert: 1,
  emergency: 1,
  emergencyPrivate: 1,
  imminentPeril: 2,
  broadcast: 4,
  basic: 5,
  private: 5,
};

export type TrafficClass = keyof typeof DEFAULT_PACKET_PRIORITIES;

export const TRAFFIC_CLASS: Record<CallType, TrafficClass> = {
  BASIC_GROUP_CALL: 'basic',
  BROADCAST_GROUP_CALL: 'broadcast',
  IMMINENT_PERIL_GROUP_CALL: 'imminentPeril',
  EMERGENCY_GROUP_CALL: 'emergency',
  PRIVATE_CALL: 'private',
  EMERGENCY_PRIVATE_CALL: 'emergencyPrivate',
};

/** Who a client is, and how it behaves on one group. */
export interface GroupSettings {
  userId: string;
  organization: string;
  /** The client's own IP address. */
  address: string;
  groupId: string;
  /** The group's multicast IP address. */
  groupAddress: string;
  profile: Profile;
  timers: Record<ConfigurableTimer, number>;
  counters: Record<Counter, number>;
  packetPriorities: Record<TrafficClass, number>;
  /** An incoming call waits for the user. */
  userAck: boolean;
  /** A call that this client starts asks for GROUP CALL ACCEPT. */
  confirmMode: boolean;
  /** A relay in `standard` tells a radio that the priority which it announces has been ended. */
  correctEndedPriority: boolean;
  audioPort: number;
  floorPort: number;
}

type Identity = 'userId' | 'address' | 'groupId' | 'groupAddress';
type Tables = 'timers' | 'counters' | 'packetPriorities';

export type GroupOptions = Pick<GroupSettings, Identity> &
  Partial<Omit<GroupSettings, Tables>> & { [Table in Tables]?: Partial<GroupSettings[Table]> };

/** Fills in the defaults of the profile. */
export function groupSettings(options: GroupOptions): GroupSettings {
  const profile = options.profile ?? 'standard';
  return {
    organization: 'Unknown',
    userAck: false,
    confirmMode: false,
    correctEndedPriority: false,
    audioPort: 20_000,
    floorPort: 20_002,
    ...options,
    profile,
    timers: { ...defaultsOf(TIMERS[profile]), ...options.timers },
    counters: { ...defaultsOf(COUNTERS), ...options.counters },
    packetPriorities: { ...DEFAULT_PACKET_PRIORITIES, ...options.packetPriorities },
  };
}
