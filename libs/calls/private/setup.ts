/** Placing and answering a private call: TS 24.379 clauses 11.2.2.4.2 to 11.2.2.4.4. */

import type { PrivateCallAccept, PrivateCallSetupRequest } from '../../monp/messages.js';
import { readKeyMessage, readSpeech } from '../../monp/sdp.js';
import { allows } from '../authorisation.js';
import { compareIds } from '../group/stamp.js';
import type { FloorRole } from '../machine.js';
import { hasTimer } from '../timers.js';
import {
  indicatesFloorControl,
  isEmergencyRequest,
  readRequest,
  reasonFor,
  sendAccept,
  sendReject,
  sendRequest,
  sendSignal,
} from './messages.js';
import type { PrivateStep } from './policy.js';
import { abandon, close, reject } from './release.js';
import {
  type Arrival,
  type Calling,
  type Connected,
  type Idle,
  type Ignoring,
  isProtected,
  type Pending,
  type PrivateCall,
  type PrivateState,
  type StartPrivateCall,
} from './state.js';
import { startEmergencyLimit } from './type-control.js';

export function placeCall(state: Idle, action: StartPrivateCall, step: PrivateStep): PrivateState {
  step.per('11.2.2.4.2.1', '11.2.3.4.2');
  const { settings } = step;
  const { userId, profile } = settings;
  const { peer, locationHex, keyOffer } = action;
  const askedEmergency = action.callType === 'EMERGENCY_PRIVATE_CALL';
  const emergency = askedEmergency || (step.inEmergency && allows(settings, 'emergencyPrivateCall'));
  const automatic = action.commencement === 'AUTOMATIC' && allows(settings, 'automaticCommencement');

  if (peer.userId === userId) return step.refuse(state, 'users cannot call themselves', 'unsupported');
  if (step.lacks('privateCall', emergency && 'emergencyPrivateCall', !automatic && 'manualCommencement')) return state;
  if (!step.hasRoomForCall(emergency, peer) || !step.hasRoomForPeer(emergency)) {
    return step.refuse(state, 'the limit on simultaneous private calls is reached', 'limit-reached');
  }

  const drawn = step.drawId();
  const call: PrivateCall = {
    callId: state.name === 'P1' && drawn === state.call.callId ? (drawn + 1) % 65_536 : drawn,
    callerId: userId,
    calleeId: peer.userId,
    direction: 'outgoing',
    peer,
    commencement: automatic ? 'AUTOMATIC' : 'MANUAL',
    startedAt: step.now,
    useFloorControl: !indicatesFloorControl(profile) || settings.useFloorControl,
    emergency: emergency ? { raisedBy: userId, raisedAt: step.now, locationHex } : undefined,
    ...(keyOffer && { protection: keyOffer.protection }),
  };
  step.stop('TFP7');
  step.report({ type: 'privateCallStarted', call });
  return request({ name: 'P2', call, sent: 0, ringing: false, ...(keyOffer && { mikey: keyOffer.mikey }) }, step);
}

export function onRequestTimer(state: Calling, step: PrivateStep): Calling | Ignoring {
  if (state.sent < step.settings.counters.CFP1) return request(state, step.per('11.2.2.4.2.2'));
  if (state.call.commencement === 'AUTOMATIC') return giveUp(state, step.per('11.2.2.4.2.4'));
  step.per('11.2.2.4.2.5').start(answerTimer(step));
  return state;
}

/** The caller's wait for a manual answer. */
export function answerTimer({ settings }: PrivateStep): 'TFP2' | 'TFP9' {
  return hasTimer(settings, 'TFP9') ? 'TFP9' : 'TFP2';
}

export function giveUp({ call, ringing }: Calling, step: PrivateStep): Ignoring {
  return close(call, ringing ? 'noAnswer' : 'unreachable', step);
}

export function onAccepted({ call }: Calling, accept: PrivateCallAccept, step: PrivateStep): Connected {
  step.per('11.2.2.4.2.8');
  sendSignal(call, 'PRIVATE_CALL_ACCEPT_ACK', step);
  step.stop('TFP1', answerTimer(step));
  return connect(call, accept.sdp, accept.useFloorControl === false ? 'none' : 'originating', step);
}

/** Of two users who call each other at once, both must pick the same call: an emergency, if only one is. */
export function givesWay({ call }: Calling, request: PrivateCallSetupRequest): boolean {
  const { callId, callerId } = request;
  const byPriority = Number(call.emergency !== undefined) - Number(isEmergencyRequest(request));
  return (byPriority || callId - call.callId || compareIds(callerId, call.callerId)) < 0;
}

/** A request for a call that this machine does not know. */
export function onNewRequest(state: Idle, arrival: Arrival<PrivateCallSetupRequest>, step: PrivateStep): PrivateState {
  const { message, peer } = arrival;
  const call = readRequest(arrival, step);
  const emergency = call.emergency !== undefined;
  const { canAnswer, remembersBusy } = step.policy;
  step.report({ type: 'privateCallStarted', call });

  if (!step.hasRoomForPeer(emergency)) return turnAway(state, call, step);
  if (!canAnswer) return reject(call, 'noUplink', step);
  if (!step.hasRoomForCall(emergency, peer))
    return remembersBusy ? reject(call, 'busy', step) : turnAway(state, call, step);
  // 11.2.2.4.4.3 would let it ring first, and fail when the user answers.
  if (call.securityFailure) return reject(call, 'securityFailure', step.per('11.2.2.4.3.2'));
  // The caller will encrypt, so a client that opens no keys would connect the call and hear nothing.
  const lacksKey = !isProtected(call) && readKeyMessage(message.sdp) !== undefined;
  if (lacksKey || !readSpeech(message.sdp, isProtected(call)))
    return reject(call, 'mediaFailure', step.per('11.2.2.4.3.1'));

  step.stop('TFP7');
  const pending: Pending = { name: 'P5', call, offer: message.sdp, sent: 0 };
  if (call.commencement === 'AUTOMATIC' && step.settings.autoAnswer) return answer(pending, step.per('11.2.2.4.3.2'));
  sendSignal(call, 'PRIVATE_CALL_RINGING', step.per('11.2.2.4.4.1'));
  step.start('TFP2');
  step.report({ type: 'privateCallRinging', call });
  return pending;
}

/** Floor control waits for the caller's acknowledgement. */
export function answer(state: Pending, step: PrivateStep): Pending {
  step.stop('TFP2');
  step.openMedia(state.offer, 'none');
  return accept(state, step);
}

export function onAcceptTimer(state: Pending, step: PrivateStep): Pending | Ignoring {
  const automatic = state.call.commencement === 'AUTOMATIC';
  const triesAgain = state.sent < step.settings.counters.CFP4;
  if (triesAgain) return accept(state, step.per(automatic ? '11.2.2.4.3.3' : '11.2.2.4.4.4'));
  return abandon(state.call, 'acceptUnanswered', step.per(automatic ? '11.2.2.4.3.5' : '11.2.2.4.4.6'));
}

export function onAcknowledged({ call, offer }: Pending, step: PrivateStep): Connected {
  step.per(call.commencement === 'AUTOMATIC' ? '11.2.2.4.3.4' : '11.2.2.4.4.5').stop('TFP4');
  return connect(call, offer, 'terminating', step);
}

/** BUSY, with nothing stored. In the draft it is 11.2.2.4.4.9. */
function turnAway(state: Idle, call: PrivateCall, step: PrivateStep): Idle {
  step.per('11.2.2.4.3.6');
  const reason = reasonFor('busy', step);
  sendReject(call, reason, step);
  step.report({ type: 'privateCallEnded', call, cause: 'busy', reason });
  return state;
}

function request(state: Calling, step: PrivateStep): Calling {
  const { call } = state;
  sendRequest(call, call.commencement, call.emergency?.locationHex, step, state.mikey);
  step.start('TFP1');
  return { ...state, sent: state.sent + 1 };
}

function accept(state: Pending, step: PrivateStep): Pending {
  sendAccept(state.call, state.offer, step);
  step.start('TFP4');
  return { ...state, sent: state.sent + 1 };
}

/** Every way into P4. Floor control runs if both users want it and the peer has a stream for it. */
function connect(call: PrivateCall, sdp: string, role: FloorRole, step: PrivateStep): Connected {
  step.openMedia(sdp, call.useFloorControl && readSpeech(sdp, isProtected(call))?.floorPort ? role : 'none');
  step.start('TFP5');
  if (call.emergency) startEmergencyLimit(step.per('11.2.3.4.4'));
  step.report({ type: 'privateCallConnected', call });
  return { name: 'P4', call, sdp };
}
