/** After each step of a relay's group machine: brings its notes up to date, and decides what the control room hears. */
import type { CallEvent } from '../events.js';
import { hasEnded } from '../group/ended-priorities.js';
import type { Announced } from '../group/messages.js';
import { isPriority, keyOf, type Stamp, samePriority, sameStamp } from '../group/stamp.js';
import { type CallData, type KnownCall, knowsCall, sameCall } from '../group/state.js';
import type { Effect } from '../machine.js';
import { currentCall, type GroupWatch, type Notes, participationOf, pastOf } from './watched-call.js';

const MAX_REPORTED = 64;

interface StepFacts {
  now: number;
  /** The announcement that caused the step, if one did. */
  heard: Announced | undefined;
  fromRadio: boolean;
  effects: Effect[];
}

export function reviewStep(
  before: GroupWatch,
  after: GroupWatch,
  facts: StepFacts,
): { watch: GroupWatch; events: CallEvent[] } {
  const was = currentCall(before);
  const { group } = after;
  if (!knowsCall(group)) {
    const departed = was ? { ...was, control: { ...was.control, stale: [], repeat: undefined } } : before.departed;
    const watch = { group, attended: group.name === 'S2', departed };
    return { watch, events: was ? [{ type: 'callEnded', cause: 'silence' }] : [] };
  }

  const handsetEvents = facts.effects.flatMap((effect) => (effect.type === 'event' ? [effect.event] : []));
  const continues = was !== undefined && sameCall(was.call, group.call);
  const merged = handsetEvents.some((event) => event.type === 'callMerged');
  const notes = updateNotes({ ...before, notes: after.notes }, group, facts);
  const reported = new Set(merged ? was?.notes.reported : notes.reported);
  const isNew = (topic: 'raised' | 'stale', call: CallData, stamp: Stamp): boolean => {
    const key = `${topic}/${call.callId}/${keyOf(stamp)}`;
    return !reported.has(key) && Boolean(reported.add(key));
  };

  const { stamp } = group.control;
  const events: CallEvent[] = [];
  if (was && !continues && !merged) events.push({ type: 'callEnded', cause: 'replaced' });
  if (!continues && !merged) events.push({ type: 'callStarted' });
  for (const event of handsetEvents) {
    if (event.type === 'callMerged' || event.type === 'priorityRaised' || event.type === 'priorityEnded')
      events.push(event);
    if (event.type === 'stalePriorityHeard' && isNew('stale', group.call, event.stale)) events.push(event);
  }
  if (isPriority(stamp) && isNew('raised', group.call, stamp) && merged) events.push({ type: 'priorityRaised', stamp });
  const { heard } = facts;
  const ended = heard && sameCall(heard.call, group.call) && hasEnded(group.control, heard.stamp);
  if (heard && isPriority(heard.stamp) && !ended && isNew('raised', heard.call, heard.stamp)) {
    events.push({ type: 'outrankedPriorityHeard', outranked: heard.stamp, call: heard.call });
  }

  const attended = after.attended && (continues || merged || !was);
  const watch = { group, attended, notes: { ...notes, reported: [...reported].slice(-MAX_REPORTED) } };
  if (continues && participationOf(watch) !== participationOf(before)) events.unshift({ type: 'participationChanged' });
  return { watch, events };
}

function updateNotes(before: GroupWatch, { call, control: { stamp } }: KnownCall, facts: StepFacts): Notes {
  const { now, heard, fromRadio } = facts;
  const announced = heard !== undefined && sameCall(heard.call, call) && sameStamp(heard.stamp, stamp);
  const past = pastOf(before, call);
  const ofCall = past?.notes ?? { callHeardAt: now, callOverdue: false, reported: [] };
  if (past && sameStamp(past.control.stamp, stamp)) {
    return announced && fromRadio ? { ...past.notes, confirmedAt: now } : past.notes;
  }
  // In `rel13-draft` a stamp can change under one priority ID, and then whoever raised it still did.
  const ownPriority =
    past && samePriority(past.control.stamp, stamp) ? past.notes.ownPriority : isPriority(stamp) && !announced;
  return { ...ofCall, stampHeardAt: now, confirmedAt: now, ownPriority, priorityOverdue: false };
}
