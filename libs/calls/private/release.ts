/** The ways out of a private call: TS 24.379 clause 11.2.2.4.5. */
import type { PrivateCallMessage, RejectReason } from '../../monp/messages.js';
import { reasonFor, sendReject, sendSignal } from './messages.js';
import type { PrivateStep } from './policy.js';
import type { Ignoring, PrivateCall, PrivateEndCause, RejectCause, Releasing } from './state.js';

const CALL_TIMERS = ['TFP1', 'TFP2', 'TFP3', 'TFP4', 'TFP5', 'TFP6', 'TFP8', 'TFP9'] as const;

/** Every way into P1. `reason` is that of the PRIVATE CALL REJECT, sent or received, that ended the call. */
export function close(call: PrivateCall, cause: PrivateEndCause, step: PrivateStep, reason?: RejectReason): Ignoring {
  step.closeMedia();
  step.stop(...CALL_TIMERS);
  step.start('TFP7');
  step.report({ type: 'privateCallEnded', call, cause, reason });
  return { name: 'P1', call };
}

export function reject(call: PrivateCall, cause: RejectCause, step: PrivateStep): Ignoring {
  const reason = reasonFor(cause, step);
  sendReject(call, reason, step);
  return { ...close(call, cause, step, reason), reason };
}

/** The peer does not answer, but may still hear. One RELEASE spares it a call with nobody in it. */
export function abandon(call: PrivateCall, cause: PrivateEndCause, step: PrivateStep): Ignoring {
  sendSignal(call, 'PRIVATE_CALL_RELEASE', step);
  return close(call, cause, step);
}

export function release(call: PrivateCall, cause: PrivateEndCause, step: PrivateStep): Releasing {
  step.stop(...CALL_TIMERS);
  return sendRelease({ name: 'P3', call, sent: 0, cause }, step);
}

export function onReleaseTimer(state: Releasing, step: PrivateStep): Releasing | Ignoring {
  if (state.sent < step.settings.counters.CFP3) return sendRelease(state, step.per('11.2.2.4.5.2'));
  return close(state.call, state.cause, step.per('11.2.2.4.5.3'));
}

export function onRelease(
  call: PrivateCall,
  message: PrivateCallMessage,
  cause: PrivateEndCause,
  step: PrivateStep,
): Ignoring {
  sendSignal(call, 'PRIVATE_CALL_RELEASE_ACK', step, message);
  return close(call, cause, step);
}

function sendRelease(state: Releasing, step: PrivateStep): Releasing {
  sendSignal(state.call, 'PRIVATE_CALL_RELEASE', step);
  step.start('TFP3');
  return { ...state, sent: state.sent + 1 };
}
