/** The events of private calls. */
import type {
  Event,
  PrivateCallEnded_Cause,
  PrivateCallEnded_SecurityFailure,
} from '../../../libs/api/monp/gateway/v1/events.js';
import type { PrivateCall, PrivateCall_State } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { CallEvent, PrivateEvent } from '../../../libs/calls/events.js';
import { emergencyOf } from '../../../libs/calls/private/messages.js';
import type { SecurityFailure } from '../../../libs/calls/private/protection.js';
import {
  type PrivateCall as CallData,
  isLive,
  type Peer,
  type PrivateEndCause,
} from '../../../libs/calls/private/state.js';
import type { Transition } from '../../../libs/calls/station.js';
import type { PrivateCallSetupRequest, RejectReason } from '../../../libs/monp/messages.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { Report } from '../../../libs/site/events.js';
import { type History, privateCallId, privateCallView, progressOf } from './private-views.js';

const END_CAUSES: Record<PrivateEndCause, PrivateCallEnded_Cause> = {
  released: 'CAUSE_RELEASED',
  peerReleased: 'CAUSE_RELEASED',
  cancelled: 'CAUSE_CANCELLED',
  peerCancelled: 'CAUSE_CANCELLED',
  rejected: 'CAUSE_REJECTED',
  peerRejected: 'CAUSE_REJECTED',
  busy: 'CAUSE_BUSY',
  noAnswer: 'CAUSE_NO_ANSWER',
  unreachable: 'CAUSE_NO_RESPONSE',
  acceptUnanswered: 'CAUSE_NO_RESPONSE',
  upgradeUnanswered: 'CAUSE_NO_RESPONSE',
  cancelUnanswered: 'CAUSE_NO_RESPONSE',
  mediaFailure: 'CAUSE_MEDIA_FAILURE',
  securityFailure: 'CAUSE_SECURITY_FAILURE',
  timeLimit: 'CAUSE_TIME_LIMIT',
  noUplink: 'CAUSE_NO_UPLINK',
  crossed: 'CAUSE_REPLACED',
  replaced: 'CAUSE_REPLACED',
};

const REJECT_CAUSES: Record<RejectReason, PrivateCallEnded_Cause> = {
  REJECT: 'CAUSE_REJECTED',
  BUSY: 'CAUSE_BUSY',
  NO_ANSWER: 'CAUSE_NO_ANSWER',
  MEDIA_FAILURE: 'CAUSE_MEDIA_FAILURE',
  E2E_SECURITY_CONTEXT_FAILURE: 'CAUSE_SECURITY_FAILURE',
  FAILED: 'CAUSE_FAILED',
};

const SECURITY_FAILURES: Record<SecurityFailure, PrivateCallEnded_SecurityFailure> = {
  unprotected: 'SECURITY_FAILURE_UNPROTECTED',
  malformed: 'SECURITY_FAILURE_MALFORMED',
  wrongIdentity: 'SECURITY_FAILURE_WRONG_IDENTITY',
  stale: 'SECURITY_FAILURE_STALE',
  noKeys: 'SECURITY_FAILURE_NO_KEYS',
  replayed: 'SECURITY_FAILURE_REPLAYED',
  badSignature: 'SECURITY_FAILURE_BAD_SIGNATURE',
  undecryptable: 'SECURITY_FAILURE_UNDECRYPTABLE',
  overloaded: 'SECURITY_FAILURE_OVERLOADED',
};

const EMERGENCY_END_CAUSES = {
  cancelled: 'CAUSE_PERSON',
  peerCancelled: 'CAUSE_PERSON',
  timeLimit: 'CAUSE_TIME_LIMIT',
  peerRejected: 'CAUSE_REJECTED',
  mediaFailure: 'CAUSE_REJECTED',
} as const;

const REFUSAL_CAUSES = { noUplink: 'CAUSE_NO_UPLINK', mediaFailure: 'CAUSE_MEDIA_FAILURE' } as const;

/** One step can end a call and begin another. `before` and `history` belong to the call that the machine holds. */
export function privateReportsOf(
  relayId: string,
  step: Transition<RelayStates, 'private'>,
  before: History | undefined,
  now: number,
): { reports: Report[]; history: History | undefined } {
  const idOf = (call: CallData): string => privateCallId(relayId, call);
  const histories = new Map(step.before.name === 'P0' ? [] : [[idOf(step.before.call), before]]);
  const reports: Report[] = [];
  for (const effect of step.effects) {
    if (effect.type !== 'event' || !isPrivate(effect.event)) continue;
    const { event } = effect;
    const id = idOf(event.call);
    const history = { ...histories.get(id) };
    if (event.type === 'privateCallConnected') history.connectedAt = now;
    if (event.call.emergency || 'emergency' in event) history.wasEmergency = true;
    histories.set(id, history);

    const progress = isLive(step.state) && idOf(step.state.call) === id ? progressOf(step.state) : 'STATE_CONNECTING';
    const kind = kindOf(event, (state, call = event.call) =>
      privateCallView(relayId, call, state ?? progress, history),
    );
    if (kind) reports.push({ userId: event.call.peer.userId, urgent: history.wasEmergency ?? false, kind });
  }
  return { reports, history: isLive(step.state) ? histories.get(idOf(step.state.call)) : undefined };
}

/** A request that no machine may answer begins and ends like any other. */
export function outsideSubnetReports(
  relayId: string,
  request: PrivateCallSetupRequest,
  peer: Peer,
  startedAt: number,
): Report[] {
  const { callId, callerId, calleeId, commencementMode: commencement } = request;
  const emergency = emergencyOf(request, startedAt);
  const heard = { callId, callerId, calleeId, peer, commencement, startedAt, emergency };
  const call: CallData = { ...heard, direction: 'incoming', useFloorControl: false };
  const kinds: Event['kind'][] = [
    { $case: 'privateCallRequested', value: privateCallView(relayId, call, 'STATE_CONNECTING') },
    callEnded(privateCallView(relayId, call, 'STATE_ENDED'), 'CAUSE_OUTSIDE_SUBNET', ''),
  ];
  return kinds.map((kind) => ({ userId: peer.userId, urgent: emergency !== undefined, kind }));
}

function isPrivate(event: CallEvent): event is PrivateEvent {
  return event.type.startsWith('private');
}

function kindOf(event: PrivateEvent, view: (state?: PrivateCall_State, call?: CallData) => PrivateCall): Event['kind'] {
  switch (event.type) {
    case 'privateCallStarted':
      return { $case: 'privateCallRequested', value: view() };
    case 'privateCallConnected':
    case 'privateEmergencyRaised':
      return { $case: event.type, value: view() };
    case 'privateCallMoved':
      return {
        $case: event.type,
        value: { call: view(), fromAddress: event.from, toAddress: event.call.peer.address },
      };
    case 'privateEmergencyEnded': {
      const cause = EMERGENCY_END_CAUSES[event.cause];
      return { $case: event.type, value: { call: view(), cause, endedBy: personBehind(event), endedByName: '' } };
    }
    case 'privateEmergencyRefused': {
      const call = view(undefined, { ...event.call, emergency: event.emergency });
      return { $case: event.type, value: { call, cause: REFUSAL_CAUSES[event.cause] } };
    }
    case 'privateCallEnded': {
      const cause =
        event.cause === 'peerRejected' && event.reason ? REJECT_CAUSES[event.reason] : END_CAUSES[event.cause];
      const failure = event.cause === 'securityFailure' ? event.call.securityFailure : undefined;
      return callEnded(view('STATE_ENDED'), cause, personBehind(event), failure);
    }
    // These two show in the picture alone.
    case 'privateCallRinging':
    case 'privateEmergencyOverdue':
      return undefined;
  }
}

function callEnded(
  call: PrivateCall,
  cause: PrivateCallEnded_Cause,
  endedBy: string,
  failure?: SecurityFailure,
): Event['kind'] {
  const securityFailure = failure ? SECURITY_FAILURES[failure] : 'SECURITY_FAILURE_UNSPECIFIED';
  return { $case: 'privateCallEnded', value: { call, cause, endedBy, endedByName: '', securityFailure } };
}

function personBehind({ call, cause }: Extract<PrivateEvent, { cause: string }>): string {
  if (cause === 'peerCancelled' || cause === 'peerReleased') return call.peer.userId;
  if (cause !== 'cancelled' && cause !== 'released') return '';
  return call.callerId === call.peer.userId ? call.calleeId : call.callerId;
}
