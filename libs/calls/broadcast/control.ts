/** Broadcast group call control: TS 24.379 clause 10.3.2. There is one machine for each group and call identifier. */
import type { GroupCallBroadcast } from '../../monp/messages.js';
import { buildSdp } from '../../monp/sdp.js';
import type { BroadcastEndCause, BroadcastLeaveCause } from '../events.js';
import type { Context, Machine, Outcome } from '../machine.js';
import { sessionOf } from '../settings.js';
import { Step } from '../step.js';
import type { Timer } from '../timers.js';
import {
  type Broadcast,
  type BroadcastInput,
  type BroadcastState,
  type KnownBroadcast,
  NO_BROADCAST,
} from './state.js';

export const broadcastCall: Machine<BroadcastState, BroadcastInput> = {
  idle: NO_BROADCAST,
  step(state: BroadcastState, input: BroadcastInput, context: Context): Outcome<BroadcastState> {
    const step = new Step(context);
    return step.finish(onBroadcastInput(state, input, step));
  },
};

export function onBroadcastInput(state: BroadcastState, input: BroadcastInput, step: Step): BroadcastState {
  const notPending = 'no broadcast is waiting for an answer';
  switch (input.type) {
    case 'received':
      if (input.message.type === 'GROUP_CALL_BROADCAST') return onBroadcast(state, input.message, step);
      return state.name === 'B1' ? state : forget(state.broadcast, 'originator', step.per('10.3.2.4.8'));
    case 'expired':
      return state.name === 'B1' ? state : onTimer(state, input.timer, step);
    case 'startBroadcast':
      return state.name === 'B1' ? originate(input.callId, step) : step.refuse(state, 'already broadcasting');
    case 'acceptBroadcast':
      return state.name === 'B3' ? join(state.broadcast, step.per('10.3.2.4.3')) : step.refuse(state, notPending);
    case 'rejectBroadcast':
      return state.name === 'B3'
        ? decline(state.broadcast, 'rejected', step.per('10.3.2.4.4'))
        : step.refuse(state, notPending);
    case 'releaseBroadcast':
      if (state.name !== 'B2') return step.refuse(state, 'not in a broadcast');
      if (state.broadcast.own) return end(state.broadcast, 'originator', step.per('10.3.2.4.7'));
      step.per('10.3.2.4.6').closeMedia();
      return ignore(state.broadcast, 'user', step);
  }
}

export function originate(
  callId: number,
  step: Step,
  whose: Pick<Broadcast, 'originatorId' | 'own' | 'mirrors'> = { originatorId: step.settings.userId, own: true },
): KnownBroadcast {
  step.per('10.3.2.4.1');
  const { settings } = step;
  const sdp = buildSdp(sessionOf(settings, settings.groupAddress, callId));
  const broadcast = { callId, ...whose, sdp, startedAt: step.now };
  step.report({ type: 'broadcastStarted', broadcast });
  announce(broadcast, step);
  return join(broadcast, step);
}

function onBroadcast(state: BroadcastState, message: GroupCallBroadcast, step: Step): BroadcastState {
  if (state.name === 'B4') step.per('10.3.2.4.10').start('TFB1');
  if (state.name === 'B2' && !state.broadcast.own) step.per('10.3.2.4.12').start('TFB1');
  if (state.name !== 'B1') return state;
  step.per('10.3.2.4.2');
  const { callId, originatingUserId: originatorId, sdp } = message;
  const broadcast = { callId, originatorId, sdp, own: false, startedAt: step.now };
  step.report({ type: 'broadcastStarted', broadcast });
  if (!step.settings.userAck) return join(broadcast, step);
  step.start('TFB3');
  step.report({ type: 'broadcastOffered', broadcast });
  return { name: 'B3', broadcast };
}

function onTimer(state: KnownBroadcast, timer: Timer, step: Step): BroadcastState {
  const { broadcast } = state;
  switch (timer) {
    case 'TFB1':
      step.per('10.3.2.4.11');
      return broadcast.own ? end(broadcast, 'timeLimit', step) : forget(broadcast, 'timeLimit', step);
    case 'TFB2':
      announce(broadcast, step.per('10.3.2.4.9'));
      return state;
    case 'TFB3':
      return decline(broadcast, 'noAnswer', step.per('10.3.2.4.5'));
    default:
      return state;
  }
}

export function announce({ callId, originatorId: originatingUserId, sdp }: Broadcast, step: Step): void {
  const fields = { callId, originatingUserId, groupId: step.settings.groupId, sdp };
  step.send({ type: 'GROUP_CALL_BROADCAST', callType: 'BROADCAST_GROUP_CALL', ...fields }, 'broadcast');
  step.start('TFB2');
}

/** Every way into B2. */
export function join(broadcast: Broadcast, step: Step): KnownBroadcast {
  step.openMedia(broadcast.sdp, broadcast.own || broadcast.mirrors ? 'originating' : 'terminating');
  step.stop('TFB3');
  step.start('TFB1');
  step.report({ type: 'broadcastJoined', broadcast });
  return { name: 'B2', broadcast };
}

function decline(broadcast: Broadcast, cause: BroadcastLeaveCause, step: Step): KnownBroadcast {
  step.stop('TFB3');
  step.start('TFB1');
  return ignore(broadcast, cause, step);
}

function ignore(broadcast: Broadcast, cause: BroadcastLeaveCause, step: Step): KnownBroadcast {
  step.report({ type: 'broadcastLeft', broadcast, cause });
  return { name: 'B4', broadcast };
}

export function end(broadcast: Broadcast, cause: BroadcastEndCause, step: Step): BroadcastState {
  const { callId, originatorId: originatingUserId } = broadcast;
  step.send(
    { type: 'GROUP_CALL_BROADCAST_END', callId, groupId: step.settings.groupId, originatingUserId },
    'broadcast',
  );
  return forget(broadcast, cause, step);
}

/** Every way into B1. */
export function forget(broadcast: Broadcast, cause: BroadcastEndCause, step: Step): BroadcastState {
  step.closeMedia();
  step.stop('TFB1', 'TFB2', 'TFB3');
  step.report({ type: 'broadcastEnded', broadcast, cause });
  return NO_BROADCAST;
}
