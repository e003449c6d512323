/** A relay joins every broadcast, and shows a radio's for exactly as long as it is repeated, whatever TFB1 says. */
import { forget, join, onBroadcastInput } from '../../calls/broadcast/control.js';
import { type BroadcastInput, type BroadcastState, NO_BROADCAST } from '../../calls/broadcast/state.js';
import type { Context, Machine, Outcome } from '../../calls/machine.js';
import { Step } from '../../calls/step.js';
import { TIMERS } from '../../calls/timers.js';

/** Three of the longest periods that a radio may be set to, and a second for the last repeat to arrive. */
const SILENCE = 3 * TIMERS.standard.TFB2.max + 1000;

export const broadcastWatch: Machine<BroadcastState, BroadcastInput> = {
  idle: NO_BROADCAST,
  step(state: BroadcastState, input: BroadcastInput, context: Context): Outcome<BroadcastState> {
    const step = new Step({ ...context, settings: { ...context.settings, userAck: false } });
    const next = onInput(state, input, step);
    if (next.name === 'B1' && state.name !== 'B1') step.stop('SILENCE');
    if (next.name !== 'B1' && !next.broadcast.own && input.type === 'received') step.startFor('SILENCE', SILENCE);
    return step.finish(next);
  },
};

function onInput(state: BroadcastState, input: BroadcastInput, step: Step): BroadcastState {
  if (state.name === 'B1' || state.broadcast.own) return onBroadcastInput(state, input, step);
  if (input.type === 'expired') return input.timer === 'SILENCE' ? forget(state.broadcast, 'silence', step) : state;
  if (input.type === 'acceptBroadcast' && state.name === 'B4') return join(state.broadcast, step);
  return onBroadcastInput(state, input, step);
}
