/** A relay's machine for one broadcast. On a bridged group it also repeats another scene's, under the same IDs. */

import { announce, end, originate } from '../../calls/broadcast/control.js';
import {
  type BroadcastInput,
  type BroadcastState,
  type KnownBroadcast,
  NO_BROADCAST,
} from '../../calls/broadcast/state.js';
import type { Context, Others, Outcome } from '../../calls/machine.js';
import { Step } from '../../calls/step.js';
import { broadcastWatch } from '../watch/broadcast-watch.js';
import type { BridgedMachine, MirrorBroadcast, Origin, Scene } from './scene.js';

/** The last words are still on their way when the origin ends. */
const LINGER = 3000;

type Input = BroadcastInput | MirrorBroadcast;

export const bridgedBroadcastWatch: BridgedMachine<BroadcastState, Input> = {
  idle: NO_BROADCAST,
  step(
    state: BroadcastState,
    input: Input,
    context: Context,
    others: Others<BroadcastState>,
    elsewhere: readonly Scene[],
  ): Outcome<BroadcastState> {
    const { settings } = context;
    const step = new Step(context);
    if (input.type === 'received' && input.sender.isRelay && settings.bridgedAs !== undefined)
      return step.finish(state);
    if (state.name !== 'B1' && state.broadcast.mirrors) return step.finish(follow(state, input, elsewhere, step));
    if (input.type !== 'mirrorBroadcast') return broadcastWatch.step(state, input, context, others);

    // One that this relay hears for itself needs no mirror.
    const live = state.name === 'B1' && liveAt(input.callId, elsewhere);
    if (!live) return step.finish(state);
    const started = originate(input.callId, step, { originatorId: live.userId, own: false, mirrors: live });
    step.stop('TFB1');
    return step.finish(started);
  },
};

/** Only its originator talks in a broadcast, so a mirror ends once that user is out of reach, for whatever reason. */
function follow(state: KnownBroadcast, input: Input, elsewhere: readonly Scene[], step: Step): BroadcastState {
  const { broadcast } = state;
  const isLive = liveAt(broadcast.callId, elsewhere) !== undefined;
  if (input.type === 'expired' && input.timer === 'SILENCE' && !isLive) return end(broadcast, 'originator', step);
  if (input.type === 'expired' && input.timer === 'TFB2') announce(broadcast, step);
  if (isLive === !state.isEnding) return state;
  if (isLive) step.stop('SILENCE');
  else step.startFor('SILENCE', LINGER);
  return { ...state, isEnding: !isLive };
}

function liveAt(callId: number, elsewhere: readonly Scene[]): Origin | undefined {
  for (const { relayId, broadcasts } of elsewhere) {
    const own = broadcasts.find((each) => each.callId === callId && !each.mirrored);
    if (own) return { relayId, userId: own.userId };
  }
  return undefined;
}
