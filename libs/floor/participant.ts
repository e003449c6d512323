/** The off-network floor participant: TS 24.380 clause 7.2.3. There is one for each call that a client is in. */
import { whileHasPermission, whilePendingGranted } from './arbitrating.js';
import { whileListening } from './listening.js';
import { learnNames } from './names.js';
import { whilePendingRequest, whileQueued } from './requesting.js';
import type { FloorContext, FloorInput, FloorOutcome, FloorState, Phase, Talker } from './state.js';
import { FloorStep } from './step.js';

export function stepFloor(state: FloorState, input: FloorInput, context: FloorContext): FloorOutcome {
  const step = new FloorStep(context, state.view);
  if (input.type === 'received') step.view.names = learnNames(step.view.names, input.message);
  const next = { phase: onInput(state.phase, withinLimits(input, context), step), view: step.view };
  const [before, talker] = [talkerOf(state, context), talkerOf(next, context)];
  if (before?.ssrc !== talker?.ssrc || before?.userId !== talker?.userId) {
    step.report(talker ? { type: 'talker', talker } : { type: 'idle' });
  }
  return { state: next, effects: step.effects, clauses: step.clauses };
}

/** Who has the floor, as far as this participant knows. */
export function talkerOf({ phase, view }: FloorState, own: Required<Talker>): Talker | undefined {
  if (phase.name === 'hasPermission') return { ssrc: own.ssrc, userId: own.userId };
  const ssrc = view.candidate ?? view.current;
  return ssrc === undefined ? undefined : { ssrc, userId: view.names.find((name) => name.ssrc === ssrc)?.userId };
}

/** 7.2.1.2: the effective priority of this user's press, or of another's request. */
function withinLimits(input: FloorInput, { userId, settings }: FloorContext): FloorInput {
  const capped = <Asking extends { priority: number }>(asking: Asking, asker: string): Asking => {
    const { priorityLevels = asking.priority, userPriorities } = settings;
    return { ...asking, priority: Math.min(asking.priority, priorityLevels, userPriorities?.get(asker) ?? Infinity) };
  };
  if ('press' in input && input.press) return { ...input, press: capped(input.press, userId) };
  if (input.type !== 'received' || input.message.type !== 'FLOOR_REQUEST') return input;
  return { ...input, message: capped(input.message, input.message.userId) };
}

function onInput(state: Phase, input: FloorInput, step: FloorStep): Phase {
  if (input.type === 'stop') return stop(state, step);
  switch (state.name) {
    case 'hasPermission':
      return whileHasPermission(state, input, step);
    case 'pendingGranted':
      return whilePendingGranted(state, input, step);
    case 'pendingRequest':
      return whilePendingRequest(state, input, step);
    case 'queued':
      return whileQueued(state, input, step);
    default:
      return whileListening(state, input, step);
  }
}

/** The call may go on without this client, so the others are told not to wait for it. */
function stop(state: Phase, step: FloorStep): Phase {
  step.per('7.2.3.9.2');
  if ('press' in state) {
    step.report({ type: state.name === 'hasPermission' ? 'revoked' : 'denied', cause: 'callEnded' });
    step.sendOwn('FLOOR_RELEASE');
  }
  step.leave(state);
  step.adopt(undefined);
  return { name: 'startStop' };
}
