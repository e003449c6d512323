import { type FloorOptions, type FloorSettings, floorSettings } from '../floor/settings.js';
import type { CallType, Profile } from '../monp/messages.js';
import type { SpeechSession } from '../monp/sdp.js';
import type { Authorisation } from './authorisation.js';
import type { Service } from './carrier.js';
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

export const UNKNOWN_ORGANIZATION = 'Unknown';

/** Who a client is, and how it behaves. A private call needs no more than this. */
export interface ClientSettings {
  userId: string;
  organization: string;
  /** The client's own IP address. */
  address: string;
  profile: Profile;
  service: Service;
  timers: Record<ConfigurableTimer, number>;
  counters: Record<Counter, number>;
  packetPriorities: Record<TrafficClass, number>;
  /** The packet priorities of speech, where they differ from those of signalling. */
  mediaPriorities?: Partial<Record<TrafficClass, number>>;
  authorisation: Authorisation;
  /** MaxCallN10. Unless set, one for a handset and `RELAY_PRIVATE_CALLS` for a relay. */
  maxPrivateCalls?: number;
  /** How many emergency private calls a relay takes beyond that limit. */
  emergencyReserve: number;
  /** A private call that asks for automatic commencement gets it. Otherwise it rings. */
  autoAnswer: boolean;
  /** Every PRIVATE CALL REJECT in `standard` says FAILED, if `failRestrict` allows. */
  hideRejectReason: boolean;
  /** The user wants floor control in a private call of `rel13-draft`. */
  useFloorControl: boolean;
  floor: FloorSettings;
  /** The calls that this client starts use the octet-aligned payload format of RFC 4867. */
  octetAlign: boolean;
  /** How many frames of 20 ms this client puts in an RTP packet, if the call's SDP allows so many. */
  framesPerPacket: number;
  audioPort: number;
  floorPort: number;
  /** Named in the SDP of MCVideo. No video is sent or received. */
  videoPort: number;
}

/** The same, on one group. */
export interface GroupSettings extends ClientSettings {
  groupId: string;
  /** The group's multicast IP address. */
  groupAddress: string;
  /** An incoming group or broadcast call waits for the user. */
  userAck: boolean;
  /** A call that this client starts asks for GROUP CALL ACCEPT. */
  confirmMode: boolean;
  /** A relay in `standard` tells a radio that the priority which it announces has been ended. */
  correctEndedPriority: boolean;
  /** The relay's ID, if it bridges this group to other scenes. */
  bridgedAs?: string;
  /** MaxCallN4, or MaxCallNc4 of MCVideo. No limit unless set, and never for a relay. */
  maxGroupCalls?: number;
}

type Tables = 'timers' | 'counters' | 'packetPriorities';

type Options<Settings extends ClientSettings, Needed extends keyof Settings> = Pick<Settings, Needed> &
  Partial<Omit<Settings, Tables | 'floor'>> & { floor?: FloorOptions } & {
    [Table in Tables]?: Partial<ClientSettings[Table]>;
  };

export type ClientOptions = Options<ClientSettings, 'userId' | 'address'>;
export type GroupOptions = Options<GroupSettings, 'userId' | 'address' | 'groupId' | 'groupAddress'>;

/** Fills in the defaults of the profile. */
export function clientSettings(options: ClientOptions): ClientSettings {
  const { profile = 'standard', service = 'mcptt' } = options;
  if (service === 'mcvideo' && profile !== 'standard') {
    throw new RangeError(`MCVideo needs the standard profile: ${profile} has no message to carry it`);
  }
  return {
    organization: UNKNOWN_ORGANIZATION,
    authorisation: {},
    emergencyReserve: 8,
    autoAnswer: true,
    hideRejectReason: false,
    useFloorControl: true,
    octetAlign: false,
    framesPerPacket: 1,
    audioPort: 20_000,
    floorPort: 20_002,
    videoPort: 20_004,
    ...options,
    profile,
    service,
    floor: floorSettings(options.floor),
    timers: { ...defaultsOf(TIMERS[profile]), ...options.timers },
    counters: { ...defaultsOf(COUNTERS), ...options.counters },
    packetPriorities: { ...DEFAULT_PACKET_PRIORITIES, ...options.packetPriorities },
  };
}

export function groupSettings(options: GroupOptions): GroupSettings {
  return { userAck: false, confirmMode: false, correctEndedPriority: false, ...options, ...clientSettings(options) };
}

/** What this client's SDP says, for media that go to `connection`. */
export function sessionOf(settings: ClientSettings, connection: string, sessionId: number): SpeechSession {
  const { address: origin, audioPort, floorPort, videoPort, service, octetAlign, floor } = settings;
  const video = service === 'mcvideo' && { videoPort };
  return { origin, connection, audioPort, floorPort, sessionId, octetAlign, queueing: floor.queueing, ...video };
}
