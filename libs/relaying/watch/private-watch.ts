/**
 * Private call control as a relay runs it. It holds many calls, takes none that nobody could hear, reports every
 * request, and never lets a radio's emergency time out. The procedures are the handset's.
 */

import type { Context, Machine, Others, Outcome } from '../../calls/machine.js';
import { onPrivateInput } from '../../calls/private/basic-control.js';
import { isEmergencyRequest, readRequest, reasonFor, sendReject } from '../../calls/private/messages.js';
import { type PrivateCallPolicy, PrivateStep } from '../../calls/private/policy.js';
import { close, reject, release } from '../../calls/private/release.js';
import { givesWay, onNewRequest } from '../../calls/private/setup.js';
import {
  type Arrival,
  belongsTo,
  type Calling,
  isLive,
  isProtected,
  isRinging,
  type Live,
  NO_PRIVATE_CALL,
  type PeerMoved,
  type PrivateCall,
  type PrivateInput,
  type PrivateState,
} from '../../calls/private/state.js';
import type { ClientSettings } from '../../calls/settings.js';
import type { PrivateCallSetupRequest } from '../../monp/messages.js';

type Request = Arrival<PrivateCallSetupRequest>;

export const RELAY_PRIVATE_CALLS = 32;
/** How many emergency calls it takes beyond those, unless configured. */
export const RELAY_EMERGENCY_RESERVE = 8;

export const privateWatch: Machine<PrivateState, PrivateInput, ClientSettings> = {
  idle: NO_PRIVATE_CALL,
  isLive,
  step(
    before: PrivateState,
    input: PrivateInput,
    context: Context<ClientSettings>,
    others: Others<PrivateState>,
  ): Outcome<PrivateState> {
    const step = new PrivateStep(context, relayPolicy(context), others);
    const after = onInput(before, input, step);
    if (before.name === 'P0' || after.name === 'P0' || before.call.callId === after.call.callId) {
      return step.finish(after);
    }
    return step.finish({ ...after, call: succeeding(after.call, before.call) });
  },
};

function relayPolicy({ settings, uplinkUp }: Context<ClientSettings>): PrivateCallPolicy {
  const { maxPrivateCalls = RELAY_PRIVATE_CALLS, emergencyReserve } = settings;
  return {
    limit: (emergency) => maxPrivateCalls + (emergency ? emergencyReserve : 0),
    canAnswer: uplinkUp,
    remembersBusy: true,
  };
}

function onInput(state: PrivateState, input: PrivateInput, step: PrivateStep): PrivateState {
  if (input.type === 'received' && input.message.type === 'PRIVATE_CALL_SETUP_REQUEST') {
    return onRequest(state, { ...input, message: input.message }, step);
  }
  if (input.type === 'peerMoved') return follow(state, input, step);
  if (input.type === 'uplinkLost') {
    // A connected call outlasts the outage. One that is not, would connect a radio to nobody.
    if (isRinging(state)) return reject(state.call, 'noUplink', step);
    if (state.name === 'P2') return release(state.call, 'noUplink', step);
  }
  if (input.type === 'expired' && input.timer === 'TFP8' && state.name === 'P4') {
    const { emergency, peer } = state.call;
    if (emergency?.raisedBy === peer.userId) {
      const call = { ...state.call, emergency: { ...emergency, overdue: true as const } };
      step.report({ type: 'privateEmergencyOverdue', call });
      return { ...state, call };
    }
  }
  return onPrivateInput(state, input, step);
}

/** Anybody can send MONP in a user's name, so only its own key moves a protected call. */
function follow(state: PrivateState, { address, isAuthentic }: PeerMoved, step: PrivateStep): PrivateState {
  if (state.name === 'P0' || state.call.peer.address === address) return state;
  if (isProtected(state.call) && !isAuthentic) return state;
  const call = { ...state.call, peer: { ...state.call.peer, address } };
  if (isLive(state)) step.report({ type: 'privateCallMoved', call, from: state.call.peer.address });
  return { ...state, call };
}

/** A handset drops a request that does not fit its state. To a relay it is a radio that may be in trouble. */
function onRequest(state: PrivateState, request: Request, step: PrivateStep): PrivateState {
  const { message, peer, keying } = request;
  const asHandset = (): PrivateState => onPrivateInput(state, { type: 'received', ...request }, step);
  if (state.name === 'P0') return asHandset();
  const { call } = state;
  const known = belongsTo(call, message, peer);
  const isEmergency = isEmergencyRequest(message);
  if (!known || state.name === 'P2') {
    // A radio that missed the end of the earlier call may yet upgrade it, and that is no repeat.
    if (message.callId === call.earlierId && (!isEmergency || call.earlierEmergency)) return state;
    if (isLive(state) && keying?.securityFailure) return rebuff(state, request, step);
  }
  if (state.name === 'P2') return givesWay(state, message) ? asHandset() : passOver(state, request, step);
  if (known) {
    // The radio upgrades a call that is over, or not yet begun, at this end.
    const upgrades = isEmergency && !isPeersEmergency(call);
    if (!upgrades || state.name === 'P4' || (state.name === 'P5' && state.sent > 0)) return asHandset();
  }
  const idle = state.name === 'P1' ? state : close(call, state.name === 'P3' ? state.cause : 'replaced', step);
  return onNewRequest(idle, request, step);
}

function isPeersEmergency({ emergency, peer }: PrivateCall): boolean {
  return emergency?.raisedBy === peer.userId;
}

function succeeding(call: PrivateCall, earlier: PrivateCall): PrivateCall {
  return { ...call, earlierId: earlier.callId, earlierEmergency: isPeersEmergency(earlier) };
}

/** The control room's call wins the crossing, but it is told of the radio's. */
function passOver(state: Calling, request: Request, step: PrivateStep): Calling {
  const call = readRequest(request, step);
  step.report({ type: 'privateCallStarted', call });
  step.report({ type: 'privateCallEnded', call, cause: 'crossed' });
  return { ...state, call: succeeding(state.call, call) };
}

/** Whoever cannot prove to be the radio neither ends its call nor, by taking its next call's ID first, hides that. */
function rebuff(state: Live, request: Request, step: PrivateStep): Live {
  const call = readRequest(request, step);
  const reason = reasonFor('securityFailure', step);
  sendReject(call, reason, step);
  const rebuffed = { callId: call.callId, emergency: call.emergency !== undefined };
  const last = state.call.rebuffed;
  if (last?.callId === rebuffed.callId && last.emergency === rebuffed.emergency) return state;
  step.report({ type: 'privateCallStarted', call });
  step.report({ type: 'privateCallEnded', call, cause: 'securityFailure', reason });
  return { ...state, call: { ...state.call, rebuffed } };
}
