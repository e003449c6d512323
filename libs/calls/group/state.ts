import type { GroupCallEnd, GroupCallMessage, GroupCallType } from '../../monp/messages.js';
import type { Expired, Received } from '../input.js';
import type { PriorityStamp, PriorityType, Stamp } from './stamp.js';

/** What basic call control stores of a call (10.2.2.2). It is fixed for the life of the call. */
export interface CallData {
  callId: number;
  originatorId: string;
  /** Seconds since 1970, by the originator's clock. */
  startTime: number;
  refreshInterval: number;
  sdp: string;
}

/** What call type control stores (10.2.3.2). */
export interface TypeControl {
  stamp: Stamp;
  /** The greatest change time seen or used in this call. */
  latestChange: number;
  /** The ended priorities list, as keys, oldest first. */
  ended: string[];
  /** Ended priorities that were announced again and await a correction. */
  stale: PriorityStamp[];
  /** The END being repeated, frozen at its first send, and CFG11 or CFG12. */
  repeat?: { end: GroupCallEnd; sent: number };
}

export interface KnownCall {
  call: CallData;
  control: TypeControl;
}

/** S2: waiting for call announcement. S7: the same after call release. */
export interface Probing {
  name: 'S2' | 'S7';
  wanted: Stamp;
}

/** S3: part of ongoing call. */
export interface InCall extends KnownCall {
  name: 'S3';
  probeResponse: boolean;
}

/** S4 and S5: pending user action, without and with confirm indication. S6: ignoring incoming call announcements. */
export interface StandingBy extends KnownCall {
  name: 'S4' | 'S5' | 'S6';
}

export type GroupState = { name: 'S1' } | Probing | InCall | StandingBy;

export const START_STOP: GroupState = { name: 'S1' };

export type GroupAction =
  | { type: 'startGroupCall'; callType: GroupCallType }
  | { type: 'upgradeGroupCall'; callType: PriorityType }
  | { type: 'acceptGroupCall' | 'rejectGroupCall' | 'releaseGroupCall' | 'downgradeGroupCall' };

export type GroupInput = GroupAction | Received<GroupCallMessage> | Expired;

export function knowsCall(state: GroupState): state is InCall | StandingBy {
  return 'call' in state;
}

export function sameCall(a: CallData, b: CallData): boolean {
  return a.callId === b.callId && a.originatorId === b.originatorId;
}

const TYPE_STATES = { EMERGENCY_GROUP_CALL: 'T1', BASIC_GROUP_CALL: 'T2', IMMINENT_PERIL_GROUP_CALL: 'T3' } as const;

/** The state of call type control follows from the other two, so it is not stored. */
export function typeStateOf(state: GroupState): 'T0' | 'T1' | 'T2' | 'T3' {
  return state.name === 'S3' ? TYPE_STATES[state.control.stamp.callType] : 'T0';
}
