/**
 * Private call control: TS 24.379 clause 11.2.2. There is one machine for each peer. What fits no procedure is ignored
 * or refused (11.2.2.4.6, and 11.2.3.4.4 of the draft).
 */
import type { PrivateCallMessage } from '../../monp/messages.js';
import type { Context, Machine, Others, Outcome } from '../machine.js';
import type { ClientSettings } from '../settings.js';
import type { Timer } from '../timers.js';
import { emergencyOf, sendAccept, sendReject, sendSignal } from './messages.js';
import { handsetPolicy, PrivateStep } from './policy.js';
import { close, onRelease, onReleaseTimer, reject, release } from './release.js';
import {
  answer,
  answerTimer,
  givesWay,
  giveUp,
  onAccepted,
  onAcceptTimer,
  onAcknowledged,
  onNewRequest,
  onRequestTimer,
  placeCall,
} from './setup.js';
import {
  type Arrival,
  belongsTo,
  type Calling,
  type Ignoring,
  isLive,
  isRinging,
  NO_PRIVATE_CALL,
  type Pending,
  type PrivateCommand,
  type PrivateInput,
  type PrivateState,
} from './state.js';
import { downgrade, onTypeMessage, onTypeTimer, upgrade } from './type-control.js';

export const privateCall: Machine<PrivateState, PrivateInput, ClientSettings> = {
  idle: NO_PRIVATE_CALL,
  isLive,
  step(
    state: PrivateState,
    input: PrivateInput,
    context: Context<ClientSettings>,
    others: Others<PrivateState>,
  ): Outcome<PrivateState> {
    const step = new PrivateStep(context, handsetPolicy(context.settings), others);
    return step.finish(onPrivateInput(state, input, step));
  },
};

export function onPrivateInput(state: PrivateState, input: PrivateInput, step: PrivateStep): PrivateState {
  switch (input.type) {
    case 'received':
      return onMessage(state, input, step);
    case 'expired':
      return onTimer(state, input.timer, step);
    case 'mediaReceived':
      return state.name === 'P5' && state.sent > 0 ? onAcknowledged(state, step) : state;
    case 'uplinkLost':
    case 'peerMoved':
      return state;
    case 'startPrivateCall':
      return isLive(state)
        ? step.refuse(state, 'there is already a call with that user')
        : placeCall(state, input, step);
    default:
      return onCommand(state, input, step);
  }
}

function onCommand(state: PrivateState, command: PrivateCommand, step: PrivateStep): PrivateState {
  const notRinging = 'no call from that user is ringing';
  const notConnected = 'not in a call with that user';
  switch (command.type) {
    case 'acceptPrivateCall':
      return isRinging(state) ? answer(state, step.per('11.2.2.4.4.3')) : step.refuse(state, notRinging);
    case 'rejectPrivateCall':
      return isRinging(state)
        ? reject(state.call, 'rejected', step.per('11.2.2.4.4.7'))
        : step.refuse(state, notRinging);
    case 'releasePrivateCall':
      if (state.name === 'P2') return release(state.call, 'cancelled', step.per('11.2.2.4.2.9'));
      return state.name === 'P4'
        ? release(state.call, 'released', step.per('11.2.2.4.5.1', '11.2.3.4.7'))
        : step.refuse(state, notConnected);
    case 'upgradePrivateCall':
      return state.name === 'P4' ? upgrade(state, command.locationHex, step) : step.refuse(state, notConnected);
    case 'downgradePrivateCall':
      return state.name === 'P4' ? downgrade(state, step) : step.refuse(state, notConnected);
  }
}

function onMessage(state: PrivateState, { message, peer, keying }: Arrival, step: PrivateStep): PrivateState {
  const known = state.name !== 'P0' && belongsTo(state.call, message, peer);
  if (message.type === 'PRIVATE_CALL_SETUP_REQUEST') {
    if (!known && !isLive(state)) return onNewRequest(state, { message, peer, keying }, step);
    if (state.name === 'P2' && givesWay(state, message)) {
      return onNewRequest(close(state.call, 'crossed', step), { message, peer, keying }, step);
    }
  }
  if (!known) return state;
  const releases = message.type === 'PRIVATE_CALL_RELEASE';
  switch (state.name) {
    case 'P1':
      return inP1(state, message, step);
    case 'P2':
      return inP2(state, message, step);
    case 'P3':
      if (releases) return onRelease(state.call, message, state.cause, step); // Both users hung up at once.
      return message.type === 'PRIVATE_CALL_RELEASE_ACK'
        ? close(state.call, state.cause, step.per('11.2.2.4.5.5'))
        : state;
    case 'P4':
      return releases
        ? onRelease(state.call, message, 'peerReleased', step.per('11.2.2.4.5.4'))
        : onTypeMessage(state, message, step);
    case 'P5':
      return releases
        ? onRelease(state.call, message, 'peerCancelled', step.per('11.2.2.4.4.8'))
        : inP5(state, message, step);
  }
}

function inP1(state: Ignoring, message: PrivateCallMessage, step: PrivateStep): Ignoring {
  if (message.type === 'PRIVATE_CALL_SETUP_REQUEST' && state.reason) sendReject(state.call, state.reason, step);
  if (message.type === 'PRIVATE_CALL_RELEASE') {
    sendSignal(state.call, 'PRIVATE_CALL_RELEASE_ACK', step.per('11.2.2.4.4.8'), message);
    if (step.settings.profile === 'rel13-draft') step.start('TFP7');
  }
  return state;
}

function inP2(state: Calling, message: PrivateCallMessage, step: PrivateStep): PrivateState {
  switch (message.type) {
    case 'PRIVATE_CALL_RINGING':
      step.per('11.2.2.4.2.3');
      if (state.ringing) return state;
      step.report({ type: 'privateCallRinging', call: state.call });
      return { ...state, ringing: true };
    case 'PRIVATE_CALL_REJECT':
      return close(state.call, 'peerRejected', step.per('11.2.2.4.2.7', '11.2.2.4.2.10'), message.reason);
    case 'PRIVATE_CALL_ACCEPT':
      return onAccepted(state, message, step);
    default:
      return state;
  }
}

function inP5(state: Pending, message: PrivateCallMessage, step: PrivateStep): PrivateState {
  const accepted = state.sent > 0;
  if (message.type === 'PRIVATE_CALL_ACCEPT_ACK') return accepted ? onAcknowledged(state, step) : state;
  if (message.type !== 'PRIVATE_CALL_SETUP_REQUEST') return state;
  // An upgrade shows that the ACCEPT arrived. Taken for a repeat, it would be accepted and yet leave the call basic.
  if (accepted && !state.call.emergency && emergencyOf(message, step.now)) {
    return onTypeMessage(onAcknowledged(state, step), message, step);
  }
  // A repeat means that the last answer may have been lost.
  if (accepted) sendAccept(state.call, state.offer, step);
  else sendSignal(state.call, 'PRIVATE_CALL_RINGING', step);
  return state;
}

function onTimer(state: PrivateState, timer: Timer, step: PrivateStep): PrivateState {
  switch (state.name) {
    case 'P0':
      return state;
    case 'P1':
      if (timer !== 'TFP7') return state;
      step.per('11.2.2.4.5.7');
      return NO_PRIVATE_CALL;
    case 'P2':
      if (timer === 'TFP1') return onRequestTimer(state, step);
      return timer === answerTimer(step) ? giveUp(state, step.per('11.2.2.4.2.6')) : state;
    case 'P3':
      return timer === 'TFP3' ? onReleaseTimer(state, step) : state;
    case 'P4':
      return timer === 'TFP5'
        ? close(state.call, 'timeLimit', step.per('11.2.2.4.5.6'))
        : onTypeTimer(state, timer, step);
    case 'P5':
      if (timer === 'TFP4') return onAcceptTimer(state, step);
      return timer === 'TFP2' ? reject(state.call, 'noAnswer', step.per('11.2.2.4.4.2')) : state;
  }
}
