/**
 * Private call type control: TS 24.379 clause 11.2.3. An upgrade reuses the call identifier. The draft numbers
 * 11.2.3.4.5 and 11.2.3.4.6 as 11.2.3.4.3.1 to 11.2.3.4.3.11.
 */
import type {
  PrivateCallAccept,
  PrivateCallMessage,
  PrivateCallReject,
  PrivateCallSetupRequest,
} from '../../monp/messages.js';
import { readSpeech } from '../../monp/sdp.js';
import type { PrivateEmergencyEndCause } from '../events.js';
import { hasTimer, type Timer } from '../timers.js';
import { emergencyOf, reasonFor, sendAccept, sendReject, sendRequest, sendSignal } from './messages.js';
import type { PrivateStep } from './policy.js';
import { abandon } from './release.js';
import { type Connected, type Emergency, type Ignoring, isProtected, type PrivateCall } from './state.js';

export function startEmergencyLimit(step: PrivateStep): void {
  if (hasTimer(step.settings, 'TFP8')) step.start('TFP8');
}

export function upgrade(state: Connected, locationHex: string | undefined, step: PrivateStep): Connected {
  step.per('11.2.3.4.5.1');
  if (state.call.emergency) return step.refuse(state, 'the call is already an emergency call');
  if (step.lacks('emergencyPrivateCall')) return state;
  const { userId } = step.settings;
  const emergency = { raisedBy: userId, raisedAt: step.now, locationHex };
  const call = { ...state.call, callerId: userId, calleeId: state.call.peer.userId, emergency };
  step.stop('TFP6');
  step.report({ type: 'privateEmergencyRaised', call });
  return requestUpgrade({ ...state, call }, 0, locationHex, step);
}

export function downgrade(state: Connected, step: PrivateStep): Connected {
  step.per('11.2.3.4.6.1');
  const { call } = state;
  const { userId, profile } = step.settings;
  if (!call.emergency) return step.refuse(state, 'the call has no emergency to end');
  if (!hasTimer(step.settings, 'TFP6')) {
    return step.refuse(state, 'an MCVideo emergency lasts until the call is released', 'unsupported');
  }
  if (call.callerId !== userId) {
    if (profile === 'rel13-draft') {
      return step.refuse(state, 'in rel13-draft only the user who raised an emergency may end it', 'not-authorised');
    }
    if (step.lacks('cancelPrivateEmergency')) return state;
  }
  step.stop('TFP1');
  return requestCancel(endEmergency(state, 'cancelled', step), 0, step);
}

export function onTypeTimer(state: Connected, timer: Timer, step: PrivateStep): Connected | Ignoring {
  const { call, awaiting } = state;
  const { CFP1, CFP6 } = step.settings.counters;
  if (timer === 'TFP1' && awaiting?.type === 'upgrade') {
    if (awaiting.sent < CFP1)
      return requestUpgrade(state, awaiting.sent, awaiting.locationHex, step.per('11.2.3.4.5.2'));
    return abandon(call, 'upgradeUnanswered', step.per('11.2.3.4.5.5', '11.2.2.4.5.8'));
  }
  if (timer === 'TFP6' && awaiting?.type === 'cancel') {
    if (awaiting.sent < CFP6) return requestCancel(state, awaiting.sent, step.per('11.2.3.4.6.2'));
    return abandon(call, 'cancelUnanswered', step.per('11.2.3.4.6.4', '11.2.2.4.5.9'));
  }
  return timer === 'TFP8' ? restoreMedia(endEmergency(state, 'timeLimit', step.per('11.2.3.4.6A')), step) : state;
}

export function onTypeMessage(state: Connected, message: PrivateCallMessage, step: PrivateStep): Connected {
  switch (message.type) {
    case 'PRIVATE_CALL_SETUP_REQUEST':
      return onUpgradeRequest(state, message, step);
    case 'PRIVATE_CALL_ACCEPT':
      return onAccept(state, message, step);
    case 'PRIVATE_CALL_REJECT':
      return state.awaiting?.type === 'upgrade' ? onUpgradeRejected(state, message, step) : state;
    case 'PRIVATE_EMERGENCY_CALL_CANCEL':
      sendSignal(state.call, 'PRIVATE_EMERGENCY_CALL_CANCEL_ACK', step.per('11.2.3.4.6.5'), message);
      // While this client upgrades, a cancel is a repeat that means the emergency before.
      if (state.awaiting?.type === 'upgrade') return state;
      return restoreMedia(endEmergency(state, 'peerCancelled', step), step);
    case 'PRIVATE_EMERGENCY_CALL_CANCEL_ACK':
      step.per('11.2.3.4.6.3');
      if (state.awaiting?.type !== 'cancel') return state;
      step.stop('TFP6');
      return restoreMedia({ ...state, awaiting: undefined }, step);
    default:
      return state;
  }
}

/** Every copy is acknowledged, of the set-up's ACCEPT too: the peer gives up on the call otherwise. */
function onAccept(state: Connected, accept: PrivateCallAccept, step: PrivateStep): Connected {
  step.per('11.2.3.4.5.3');
  sendSignal(state.call, 'PRIVATE_CALL_ACCEPT_ACK', step, accept);
  return state.awaiting?.type === 'upgrade' ? moveMedia(settleUpgrade(state, step), accept.sdp, step) : state;
}

/** If the peer's own upgrade crossed this one, that emergency stands. */
function onUpgradeRejected(state: Connected, { reason }: PrivateCallReject, step: PrivateStep): Connected {
  step.per('11.2.3.4.5.4');
  const settled = settleUpgrade(state, step);
  if (state.call.emergency?.raisedBy !== step.settings.userId) return settled;
  return restoreMedia(endEmergency(settled, reason === 'MEDIA_FAILURE' ? 'mediaFailure' : 'peerRejected', step), step);
}

function settleUpgrade(state: Connected, step: PrivateStep): Connected {
  step.stop('TFP1');
  startEmergencyLimit(step);
  return { ...state, awaiting: undefined };
}

function onUpgradeRequest(state: Connected, request: PrivateCallSetupRequest, step: PrivateStep): Connected {
  step.per('11.2.3.4.5.6');
  const heard = emergencyOf(request, step.now);
  if (!heard) return state;
  const held = state.call.emergency;
  const repeated = held?.raisedBy === heard.raisedBy && !held.overdue;
  const mediaPossible = readSpeech(request.sdp, isProtected(state.call)) !== undefined;
  // The draft has no such rejection: the call is upgraded and keeps the media that it has.
  if (!mediaPossible && step.settings.profile === 'standard') {
    return refuseUpgrade(state, request, heard, 'mediaFailure', step);
  }
  if (!repeated && !step.policy.canAnswer) return refuseUpgrade(state, request, heard, 'noUplink', step);

  const crossed = state.awaiting?.type === 'upgrade';
  const call: PrivateCall = {
    ...state.call,
    // Were both to become the callee of crossed upgrades, neither could cancel.
    ...(!crossed && { callerId: request.callerId, calleeId: request.calleeId }),
    emergency: repeated ? { ...held, locationHex: heard.locationHex ?? held.locationHex } : heard,
  };
  sendAccept(call, mediaPossible ? request.sdp : state.sdp, step, request);
  if (!repeated) step.report({ type: 'privateEmergencyRaised', call });
  if (!held || held.overdue) {
    step.stop('TFP6');
    startEmergencyLimit(step);
  }
  const next = { ...state, call, awaiting: crossed ? state.awaiting : undefined };
  return mediaPossible ? moveMedia(next, request.sdp, step) : next;
}

/** Nothing tells a repeat from a second attempt, so requests less than TFP7 apart are reported as one. */
function refuseUpgrade(
  state: Connected,
  request: PrivateCallSetupRequest,
  emergency: Emergency,
  cause: 'mediaFailure' | 'noUplink',
  step: PrivateStep,
): Connected {
  const { call, refusedAt } = state;
  sendReject(call, reasonFor(cause, step), step, request);
  const repeated = refusedAt !== undefined && Math.abs(step.now - refusedAt) < step.settings.timers.TFP7;
  if (!repeated) step.report({ type: 'privateEmergencyRefused', call, emergency, cause });
  return { ...state, refusedAt: step.now };
}

function requestUpgrade(state: Connected, sent: number, locationHex: string | undefined, step: PrivateStep): Connected {
  sendRequest(state.call, 'AUTOMATIC', locationHex, step);
  step.start('TFP1');
  return { ...state, awaiting: { type: 'upgrade', sent: sent + 1, locationHex } };
}

function requestCancel(state: Connected, sent: number, step: PrivateStep): Connected {
  sendSignal(state.call, 'PRIVATE_EMERGENCY_CALL_CANCEL', step);
  step.start('TFP6');
  return { ...state, awaiting: { type: 'cancel', sent: sent + 1 } };
}

/** Every way from Q2 to Q1. */
function endEmergency(state: Connected, cause: PrivateEmergencyEndCause, step: PrivateStep): Connected {
  const { emergency, ...call } = state.call;
  if (!emergency) return state;
  step.stop('TFP8');
  step.report({ type: 'privateEmergencyEnded', call, emergency, cause });
  return { ...state, call };
}

function moveMedia(state: Connected, emergencySdp: string | undefined, step: PrivateStep): Connected {
  const sdp = emergencySdp ?? state.sdp;
  if (sdp !== (state.emergencySdp ?? state.sdp)) step.moveMedia(sdp);
  return { ...state, emergencySdp };
}

function restoreMedia(state: Connected, step: PrivateStep): Connected {
  return moveMedia(state, undefined, step);
}
