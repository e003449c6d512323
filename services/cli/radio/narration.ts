/** What a radio's events mean, in plain words. */
import { isUtf8 } from 'node:buffer';
import type { Alert } from '../../../libs/calls/alert/alert.js';
import type { CallEvent, PrivateEmergencyEndCause, PrivateEvent } from '../../../libs/calls/events.js';
import { SECURITY_FAILURES } from '../../../libs/calls/private/protection.js';
import type { PrivateCall, PrivateEndCause } from '../../../libs/calls/private/state.js';
import type { GroupCallType } from '../../../libs/monp/messages.js';

/** The names that `wait` takes. */
export const EVENTS = [
  'call-offered',
  'call-joined',
  'call-accepted',
  'call-merged',
  'call-left',
  'priority-raised',
  'priority-ended',
  'broadcast-offered',
  'broadcast-joined',
  'broadcast-left',
  'broadcast-ended',
  'alert-raised',
  'alert-heard',
  'alert-acknowledged',
  'alert-cancelled',
  'alert-lapsed',
  'private-calling',
  'private-ringing',
  'private-connected',
  'private-emergency',
  'private-emergency-ended',
  'private-emergency-refused',
  'private-ended',
  'floor-granted',
  'floor-queued',
  'floor-denied',
  'floor-warning',
  'floor-revoked',
  'floor-released',
  'floor-taken',
  'floor-idle',
  'speech-heard',
  'speech-saved',
  'message-heard',
  'message-delivered',
  'message-read',
  'message-undelivered',
  'position-heard',
] as const;

export type EventName = (typeof EVENTS)[number];

export type Narration = [name: EventName, text: string];

export const CALL_TYPES: Record<GroupCallType, string> = {
  BASIC_GROUP_CALL: 'a basic group call',
  IMMINENT_PERIL_GROUP_CALL: 'an IMMINENT PERIL group call',
  EMERGENCY_GROUP_CALL: 'an EMERGENCY group call',
};

const CAUSES: Record<PrivateEndCause | PrivateEmergencyEndCause, string> = {
  rejected: 'you rejected it',
  noAnswer: 'nobody answered',
  busy: 'this radio is busy',
  mediaFailure: 'the media could not be set up',
  securityFailure: 'it failed the security check',
  noUplink: 'there is no uplink',
  cancelled: 'you cancelled it',
  released: 'you hung up',
  peerRejected: 'they rejected it',
  peerCancelled: 'they cancelled it',
  peerReleased: 'they hung up',
  timeLimit: 'it reached its time limit',
  unreachable: 'there was no response',
  acceptUnanswered: 'the answer was never acknowledged',
  upgradeUnanswered: 'there was no response to the upgrade',
  cancelUnanswered: 'there was no response to the downgrade',
  crossed: 'they called at the same moment',
  replaced: 'they placed a new call',
};

/** Undefined for an event that another one tells better, or that only a relay has. The text is not yet printable. */
export function narrate(event: CallEvent, ownId: string): Narration | undefined {
  const who = (userId: string): string => (userId === ownId ? 'you' : userId);
  switch (event.type) {
    case 'callOffered':
      return ['call-offered', `${who(event.call.originatorId)} started ${CALL_TYPES[event.stamp.callType]}`];
    case 'callJoined':
      return ['call-joined', `in ${CALL_TYPES[event.stamp.callType]}, started by ${who(event.call.originatorId)}`];
    case 'callAccepted':
      return ['call-accepted', `${event.userId} accepted the group call`];
    case 'callMerged':
      return ['call-merged', `now in ${CALL_TYPES[event.stamp.callType]}, started by ${who(event.call.originatorId)}`];
    case 'callLeft':
      return [
        'call-left',
        event.cause === 'user' ? 'you left the group call' : 'the group call reached its time limit',
      ];
    case 'priorityRaised':
      return ['priority-raised', `${who(event.stamp.changedBy)} made it ${CALL_TYPES[event.stamp.callType]}`];
    case 'priorityEnded': {
      const by = { person: who(event.stamp.changedBy), timeLimit: 'the time limit', announced: 'another client' };
      return ['priority-ended', `${by[event.cause]} made it ${CALL_TYPES[event.stamp.callType]}`];
    }
    case 'broadcastOffered':
      return ['broadcast-offered', `${event.broadcast.originatorId} is broadcasting`];
    case 'broadcastJoined': {
      const { own, originatorId } = event.broadcast;
      return ['broadcast-joined', own ? 'you are broadcasting' : `listening to a broadcast by ${originatorId}`];
    }
    case 'broadcastLeft':
      return ['broadcast-left', `not listening to the broadcast by ${event.broadcast.originatorId}`];
    case 'broadcastEnded': {
      const how = event.cause === 'originator' ? 'has ended' : 'reached its time limit';
      return ['broadcast-ended', `the broadcast by ${who(event.broadcast.originatorId)} ${how}`];
    }
    case 'alertRaised':
      if (event.alert.userId !== ownId) return ['alert-heard', `EMERGENCY ALERT from ${describeAlert(event.alert)}`];
      return ['alert-raised', `you raised an EMERGENCY ALERT${at(event.alert.locationHex)}`];
    case 'alertAcknowledged':
      return ['alert-acknowledged', `${event.userId} acknowledged your alert`];
    case 'alertCancelled': {
      const whose = event.alert.userId === ownId ? 'your alert' : `the alert of ${event.alert.userId}`;
      return ['alert-cancelled', `${who(event.userId)} cancelled ${whose}`];
    }
    case 'alertLapsed':
      return ['alert-lapsed', `the alert of ${event.alert.userId} is no longer heard`];
    default:
      return isPrivate(event) ? narratePrivate(event, who) : undefined;
  }
}

function isPrivate(event: CallEvent): event is PrivateEvent {
  return event.type.startsWith('private');
}

function narratePrivate(event: PrivateEvent, who: (userId: string) => string): Narration | undefined {
  const { call } = event;
  const peer = call.peer.userId;
  const outgoing = call.direction === 'outgoing';
  switch (event.type) {
    case 'privateCallStarted':
      return outgoing ? ['private-calling', `placing ${describePrivate(call)} at ${call.peer.address}`] : undefined;
    case 'privateCallRinging':
      return ['private-ringing', outgoing ? `ringing at ${peer}` : `${describePrivate(call)} is ringing`];
    case 'privateCallConnected':
      return ['private-connected', `in ${describePrivate(call)}`];
    case 'privateEmergencyRaised':
      return ['private-emergency', `${who(call.emergency?.raisedBy ?? peer)} made it ${describePrivate(call)}`];
    case 'privateEmergencyEnded':
      return ['private-emergency-ended', `the emergency with ${peer} is over: ${CAUSES[event.cause]}`];
    case 'privateEmergencyRefused':
      return ['private-emergency-refused', `${peer} tried to raise an EMERGENCY, but ${CAUSES[event.cause]}`];
    case 'privateCallEnded': {
      const failure =
        event.cause === 'securityFailure' && call.securityFailure && SECURITY_FAILURES[call.securityFailure];
      const detail = event.cause === 'peerRejected' ? event.reason?.replaceAll('_', ' ') : failure;
      const reason = detail ? ` (${detail})` : '';
      return ['private-ended', `${describePrivate(call)} has ended: ${CAUSES[event.cause]}${reason}`];
    }
    case 'privateEmergencyOverdue':
    case 'privateCallMoved':
      return undefined;
  }
}

export function describePrivate({ emergency, peer, protection }: PrivateCall): string {
  return `${emergency ? 'an EMERGENCY' : 'a'} ${protection ? 'protected ' : ''}private call with ${peer.userId}${at(emergency?.locationHex)}`;
}

export function describeAlert({ userId, organization, locationHex }: Alert): string {
  return `${userId}${organization && ` of ${organization}`}${at(locationHex)}`;
}

/** A location is opaque octets, which are often text. */
function at(locationHex: string | undefined): string {
  if (!locationHex) return '';
  const octets = Buffer.from(locationHex, 'hex');
  return ` (location ${isUtf8(octets) ? octets.toString() : `0x${locationHex}`})`;
}
