/** Machine state as the control room sees it. The dispatcher fills in the names, and `stale`. */
import { hash } from 'node:crypto';
import {
  type Alert,
  Call,
  type CallType,
  type Origin,
  type Participation,
  type Priority,
  type Profile,
} from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Alert as AlertData } from '../../../libs/calls/alert/alert.js';
import type { Broadcast } from '../../../libs/calls/broadcast/state.js';
import { isPriority, type Stamp } from '../../../libs/calls/group/stamp.js';
import type { CallData } from '../../../libs/calls/group/state.js';
import type { GroupCallType, Profile as MonpProfile } from '../../../libs/monp/messages.js';
import { type Ledger, mirroredBy } from '../../../libs/relaying/bridge/ledger.js';
import { keyOfPriority } from '../../../libs/relaying/bridge/scene.js';
import { currentCall, type GroupWatch, isOverdue, participationOf } from '../../../libs/relaying/watch/watched-call.js';

export const CALL_TYPES: Record<GroupCallType, CallType> = {
  BASIC_GROUP_CALL: 'CALL_TYPE_BASIC',
  IMMINENT_PERIL_GROUP_CALL: 'CALL_TYPE_IMMINENT_PERIL',
  EMERGENCY_GROUP_CALL: 'CALL_TYPE_EMERGENCY',
};

export const PROFILES: Record<MonpProfile, Profile> = {
  standard: 'PROFILE_STANDARD',
  'rel13-draft': 'PROFILE_REL13_DRAFT',
};

export const SERVICES = { mcptt: 'SERVICE_MCPTT', mcvideo: 'SERVICE_MCVIDEO' } as const;

const PARTICIPATIONS: Record<ReturnType<typeof participationOf>, Participation> = {
  monitoring: 'PARTICIPATION_MONITORING',
  joined: 'PARTICIPATION_JOINED',
  left: 'PARTICIPATION_LEFT',
};

/** Where a call or alert is. */
export interface Place {
  relayId: string;
  groupId: string;
  groupName: string;
}

/** Derived rather than drawn, so that an ID survives a restart and relays agree on it. */
export function opaqueId(...parts: (string | number)[]): string {
  return hash('sha256', JSON.stringify(parts)).slice(0, 20);
}

export function callIdOf(groupId: string, { callId, originatorId, startTime }: CallData): string {
  return opaqueId(groupId, callId, originatorId, startTime);
}

export function priorityIdOf(groupId: string, call: Parameters<typeof keyOfPriority>[0], stamp: Stamp): string {
  return opaqueId(groupId, keyOfPriority(call, stamp));
}

export function callView(place: Place, watch: GroupWatch): Call | undefined {
  const current = currentCall(watch);
  if (!current) return undefined;
  const { call, notes } = current;
  const { stamp } = current.control;
  return {
    id: callIdOf(place.groupId, call),
    ...place,
    callType: CALL_TYPES[stamp.callType],
    startedBy: call.originatorId,
    startedByName: '',
    startedAt: new Date(notes.callHeardAt),
    changedBy: stamp.changedBy,
    changedByName: '',
    changedAt: new Date(notes.stampHeardAt),
    priority: isPriority(stamp) ? priorityView(place, call, stamp, watch.bridge) : undefined,
    participation: PARTICIPATIONS[participationOf(watch)],
    overdue: isOverdue(notes),
    airCallId: call.callId,
    stale: false,
    talking: false,
    talker: '',
    talkerName: '',
    keyMissing: false,
    speechRefused: false,
    origin: watch.bridge?.mirroredCall && { ...watch.bridge.mirroredCall, userName: '', priorityId: '' },
  };
}

/** A broadcast carries no start time, so only the relay's own tells it from a later one with the same identifier. */
export function broadcastView(place: Place, { callId, originatorId, own, startedAt, mirrors }: Broadcast): Call {
  return Call.create({
    id: opaqueId(place.relayId, place.groupId, callId, originatorId, startedAt),
    ...place,
    callType: 'CALL_TYPE_BROADCAST',
    startedBy: originatorId,
    startedAt: new Date(startedAt),
    changedBy: originatorId,
    changedAt: new Date(startedAt),
    participation: PARTICIPATIONS[own ? 'joined' : 'monitoring'],
    airCallId: callId,
    origin: mirrors,
  });
}

export function priorityView(
  { relayId, groupId }: Place,
  call: CallData,
  stamp: Stamp,
  ledger: Ledger | undefined,
): Priority {
  const mirrored = ledger && mirroredBy(relayId, ledger, call, stamp);
  const origin: Origin | undefined = mirrored && {
    relayId: mirrored.relayId,
    userId: mirrored.userId,
    userName: '',
    priorityId: opaqueId(groupId, mirrored.id),
  };
  return {
    id: priorityIdOf(groupId, call, stamp),
    callType: CALL_TYPES[stamp.callType],
    raisedBy: stamp.changedBy,
    raisedByName: '',
    origin,
  };
}

export function alertView(place: Place, alert: AlertData, source: 'heard' | 'lapsed' | 'own'): Alert {
  return {
    id: opaqueId(place.relayId, place.groupId, alert.userId, alert.raisedAt),
    ...place,
    userId: alert.userId,
    userName: '',
    organization: alert.organization,
    location: Buffer.from(alert.locationHex ?? '', 'hex'),
    position: undefined,
    raisedAt: new Date(alert.raisedAt),
    contactLost: source === 'lapsed',
    lastHeardAt: source === 'lapsed' ? new Date(alert.lastHeardAt) : undefined,
    fromControlRoom: source === 'own',
    mirroredAt: [],
    stale: false,
  };
}
