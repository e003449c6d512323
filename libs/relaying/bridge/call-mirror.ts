/** A relay's group machine, which on a bridged group also makes its scene's call match the other scenes. */

import type { CallEvent } from '../../calls/events.js';
import { listEnded } from '../../calls/group/ended-priorities.js';
import { sendProbe } from '../../calls/group/messages.js';
import { GroupStep } from '../../calls/group/policy.js';
import { keyOf, outranks, type Stamp } from '../../calls/group/stamp.js';
import type { GroupInput, InCall } from '../../calls/group/state.js';
import { endPriority, raise } from '../../calls/group/type-control.js';
import type { Context, Effect, Others, Outcome } from '../../calls/machine.js';
import { Step } from '../../calls/step.js';
import { MAX_TIME } from '../../monp/messages.js';
import { announces, awaitRadios, groupWatch, rejoin } from '../watch/group-watch.js';
import { reviewStep } from '../watch/review.js';
import { currentCall, type GroupWatch, isOverdue, relayPolicy } from '../watch/watched-call.js';
import { attribute, raisingShown } from './attribution.js';
import { EMPTY_LEDGER, type Ledger, Origins, withAlias, withHeld } from './ledger.js';
import type { BridgedMachine, Scene } from './scene.js';
import { keyOfPriority, type MirrorCall, type Raising } from './scene.js';

/** What must change on air. */
interface Changes {
  /** Who ended the priority that is shown. */
  endedBy: string | undefined;
  raising: Raising | undefined;
}

export const bridgedGroupWatch: BridgedMachine<GroupWatch, GroupInput | MirrorCall> = {
  idle: groupWatch.idle,
  step(
    before: GroupWatch,
    input: GroupInput | MirrorCall,
    context: Context,
    others: Others<GroupWatch>,
    elsewhere: readonly Scene[],
  ): Outcome<GroupWatch> {
    const relayId = context.settings.bridgedAs;
    if (relayId === undefined) {
      return input.type === 'mirrorCall'
        ? { state: before, effects: [] }
        : groupWatch.step(before, input, context, others);
    }
    const originsBy = (ledger: Ledger): Origins => new Origins(relayId, ledger, elsewhere);
    const known = before.bridge ?? EMPTY_LEDGER;
    const local = onInput(before, input, originsBy(known), context, others);
    if (local.refusal) return local;

    const observed = { before, after: local.state, input, events: eventsIn(local.effects), context };
    const ledger = attribute(known, { ...observed, origins: originsBy(known) });
    const mirrored = mirror({ ...local.state, bridge: ledger }, ledger, originsBy(ledger), context, others);
    // A call that is started for an emergency is never announced as a basic one.
    const restated = mirrored.effects.some(announces);
    const effects = [...local.effects.filter((effect) => !(restated && announces(effect))), ...mirrored.effects];
    const clauses = [...(local.clauses ?? []), ...(mirrored.clauses ?? [])];
    return { state: settle(before, mirrored.state), effects, clauses };
  },
};

function onInput(
  before: GroupWatch,
  input: GroupInput | MirrorCall,
  origins: Origins,
  context: Context,
  others: Others<GroupWatch>,
): Outcome<GroupWatch> {
  const { group } = before;
  if (input.type === 'mirrorCall') {
    // A mirror's stamp would displace a priority raised meanwhile, and the relay would never hear of that.
    const step = new Step(context);
    if (input.resumed && group.name === 'S3') sendProbe(group.control.stamp, step);
    return step.finish(before);
  }
  if (input.type === 'expired' && input.timer === 'SILENCE' && group.name === 'S3' && isHeldOpen(before, origins)) {
    const step = new GroupStep(context, relayPolicy(before, context));
    awaitRadios(group, step);
    return step.finish(before);
  }
  const outcome = groupWatch.step(before, input, context, others);
  // A probe is the control room's only if the control room began it.
  const stillProbing = group.name === 'S2' && outcome.state.group.name === 'S2';
  return stillProbing ? { ...outcome, state: { ...outcome.state, attended: before.attended } } : outcome;
}

/** With no radio in it, a mirrored call lasts as long as its origin. Anything of this scene's own ends in silence. */
function isHeldOpen({ bridge, notes }: GroupWatch, origins: Origins): boolean {
  if (!bridge?.mirroredCall || !origins.caller || isOverdue(notes)) return false;
  return bridge.standing.every((each) => !origins.isOwn(each));
}

function mirror(
  watch: GroupWatch,
  ledger: Ledger,
  origins: Origins,
  context: Context,
  others: Others<GroupWatch>,
): Outcome<GroupWatch> {
  const { caller } = origins;
  if (watch.group.name === 'S1' && caller) {
    const { state, ...started } = groupWatch.step(watch, START, context, others);
    return { state: { ...state, attended: false, bridge: { ...ledger, mirroredCall: caller } }, ...started };
  }
  const changes = changesFor(watch, ledger, origins);
  return changes.endedBy || changes.raising
    ? carryOut(changes, watch, ledger, origins, context)
    : { state: watch, effects: [] };
}

const START = { type: 'startGroupCall', callType: 'BASIC_GROUP_CALL' } as const;

function changesFor(watch: GroupWatch, { standing, resting }: Ledger, origins: Origins): Changes {
  const current = currentCall(watch);
  if (!current) return { endedBy: undefined, raising: undefined };
  const shown = raisingShown(current, origins);
  const endedBy = shown && origins.enderOf(shown.id);
  const floor = endedBy ? 'BASIC_GROUP_CALL' : current.control.stamp.callType;
  let raising: Raising | undefined;
  for (const each of [...standing.filter(({ supersededBy }) => !supersededBy), ...origins.live]) {
    if (each.id !== resting?.raising.id && outranks(each.callType, raising?.callType ?? floor)) raising = each;
  }
  return { endedBy, raising };
}

function carryOut(
  changes: Changes,
  before: GroupWatch,
  ledger: Ledger,
  origins: Origins,
  context: Context,
): Outcome<GroupWatch> {
  const step = new GroupStep(context, relayPolicy(before, context));
  const joined = rejoin(before.group, step);
  if (joined.name !== 'S3') return { state: before, effects: [] };
  if (before.group.name !== 'S3') awaitRadios(joined, step);
  const { endedBy, raising } = changes;
  let group = endedBy ? end(joined, endedBy, raising, step) : joined;
  let bridge = ledger;
  if (raising) {
    group = raise(pastUsedStamps(group, raising, origins, step), raising.callType, step, raising.userId);
    bridge = withAlias(bridge, keyOfPriority(group.call, group.control.stamp), raising);
    bridge = withHeld(bridge, { ...raising, since: context.now });
  }
  const { effects, clauses } = step.finish(group);
  const facts = { now: context.now, heard: undefined, events: eventsIn(effects) };
  const { watch, events } = reviewStep(before, { ...before, group }, facts);
  return {
    // It is not the control room's, so the relay lets it time out no sooner than the radios do.
    state: { ...watch, notes: watch.notes && { ...watch.notes, ownPriority: false }, bridge },
    effects: [
      ...effects.filter(({ type }) => type !== 'event'),
      ...events.map((event): Effect => ({ type: 'event', event })),
    ],
    clauses,
  };
}

/**
 * In `standard` a stamp is its own key. Where two scenes share a call, the next one here may be one that the user has
 * had at the other, and the end of that would be taken for the end of this raising.
 */
function pastUsedStamps(state: InCall, { callType, userId }: Raising, origins: Origins, step: GroupStep): InCall {
  const { call, control } = state;
  const isUsed = (changedAt: number): boolean =>
    origins.hasSeen(keyOfPriority(call, { callType, changedAt, changedBy: userId }));
  let changedAt = Math.max(step.utcSeconds, control.latestChange + 1);
  while (isUsed(changedAt)) changedAt++;
  return { ...state, control: { ...control, latestChange: changedAt - 1 } };
}

/** In `standard` an END ends every earlier priority of its type, so it has the earliest date that it can have. */
function end(state: InCall, endedBy: string, successor: Raising | undefined, step: GroupStep): InCall {
  const { stamp: ended, latestChange } = state.control;
  const stamp: Stamp = { callType: 'BASIC_GROUP_CALL', changedAt: nextAfter(latestChange), changedBy: endedBy };
  if (!successor || outranks(ended.callType, successor.callType)) return endPriority(state, stamp, step);
  // The successor's stamp will displace this one, so the scene is never out of emergency.
  step.report({ type: 'priorityEnded', ended, stamp, cause: 'person' });
  return { ...state, control: listEnded(state.control, keyOf(ended)) };
}

function nextAfter(changedAt: number): number {
  return Math.min(MAX_TIME, changedAt + 1);
}

function eventsIn(effects: Effect[]): CallEvent[] {
  return effects.flatMap((effect) => (effect.type === 'event' ? [effect.event] : []));
}

/** A step that changed nothing answers with the very state that it was given, and so is not stored. */
function settle(before: GroupWatch, after: GroupWatch): GroupWatch {
  const unchanged = JSON.stringify({ ...before, bridge: before.bridge ?? EMPTY_LEDGER }) === JSON.stringify(after);
  return unchanged ? before : after;
}
