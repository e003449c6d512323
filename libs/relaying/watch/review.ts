/** After each step of a relay's group machine: brings its notes up to date, and decides what the control room hears. */
import type { CallEvent } from '../../calls/events.js';
import { hasEnded } from '../../calls/group/ended-priorities.js';
import type { Announced } from '../../calls/group/messages.js';
import { isPriority, outranks, type Stamp, samePriority, sameStamp } from '../../calls/group/stamp.js';
import { type KnownCall, knowsCall, sameCall } from '../../calls/group/state.js';
import {
  currentCall,
  type GroupWatch,
  type Notes,
  participationOf,
  pastOf,
  topicOf,
  type WatchedCall,
} from './watched-call.js';

const MAX_REPORTED = 64;

interface StepFacts {
  now: number;
  /** The announcement that caused the step, if one did. */
  heard: Announced | undefined;
  /** What a handset would tell its user. */
  events: CallEvent[];
}

interface Review {
  watch: GroupWatch;
  events: CallEvent[];
}

export function reviewStep(before: GroupWatch, after: GroupWatch, facts: StepFacts): Review {
  const was = currentCall(before);
  const { group } = after;
  if (!knowsCall(group)) {
    const departed = was ? { ...was, control: { ...was.control, stale: [], repeat: undefined } } : before.departed;
    const watch = { group, attended: group.name === 'S2', departed };
    return { watch, events: was ? [{ type: 'callEnded', cause: 'silence' }] : [] };
  }

  const merged = facts.events.some((event) => event.type === 'callMerged');
  const continues = was !== undefined && sameCall(was.call, group.call);
  const replaced = was !== undefined && !continues && !merged;
  // A timer's expiry is already in the notes of `after`.
  const past = continues && after.notes ? { ...was, notes: after.notes } : pastOf(before, group.call);
  const { events, reported } = priorityNews(group, (was ?? past)?.notes.reported ?? [], facts);
  const notes = { ...updateNotes(past, group, facts), reported };
  const watch = { group, attended: after.attended && !replaced, notes };

  const opening: CallEvent[] = [];
  if (replaced) opening.push({ type: 'callEnded', cause: 'replaced' });
  if (replaced || !was) opening.push({ type: 'callStarted' });
  if (continues && participationOf(watch) !== participationOf(before)) opening.push({ type: 'participationChanged' });
  return { watch, events: [...opening, ...events] };
}

/** Every change of priority is an event. One that is heard and not taken on is an event the first time only. */
function priorityNews(
  { call, control }: KnownCall,
  reportedBefore: string[],
  facts: StepFacts,
): { events: CallEvent[]; reported: string[] } {
  const events: CallEvent[] = [];
  const reported = new Set(reportedBefore);
  const once = (topic: string, event: CallEvent): void => {
    if (!reported.has(topic)) events.push(event);
    reported.add(topic);
  };

  for (const event of facts.events) {
    switch (event.type) {
      case 'callMerged':
        events.push(event);
        if (isPriority(event.stamp)) events.push({ type: 'priorityRaised', stamp: event.stamp });
        break;
      case 'priorityRaised':
        events.push(event);
        break;
      case 'priorityEnded':
        events.push(event);
        if (event.cause === 'person')
          reported.add(topicOf('end', call, { ...event.stamp, callType: event.ended.callType }));
        break;
      case 'stalePriorityHeard':
        once(topicOf('stale', call, event.stale), event);
        break;
    }
  }
  if (isPriority(control.stamp)) reported.add(topicOf('raised', call, control.stamp));

  const { heard } = facts;
  if (heard && isPriority(heard.stamp) && !(sameCall(heard.call, call) && hasEnded(control, heard.stamp))) {
    const outranked: CallEvent = { type: 'outrankedPriorityHeard', outranked: heard.stamp, call: heard.call };
    once(topicOf('raised', heard.call, heard.stamp), outranked);
  }
  return { events, reported: [...reported].slice(-MAX_REPORTED) };
}

function updateNotes(
  past: WatchedCall | undefined,
  { call, control }: KnownCall,
  { now, heard }: StepFacts,
): Omit<Notes, 'reported'> {
  const { stamp } = control;
  const announced = heard && sameCall(heard.call, call) ? heard.stamp : undefined;
  const confirmed = announced !== undefined && sameStamp(announced, stamp);
  const isRival = (other: Stamp | undefined): boolean =>
    other?.callType === stamp.callType && isPriority(other) && !samePriority(other, stamp) && !hasEnded(control, other);
  const rivalled = isRival(announced) || isRival(past?.control.stamp);

  // In `rel13-draft` a stamp can change under one priority ID, which is then still the same priority.
  if (past && (sameStamp(past.control.stamp, stamp) || samePriority(past.control.stamp, stamp))) {
    const { notes } = past;
    const confirmedAt = confirmed ? now : notes.confirmedAt;
    const disputed = notes.disputed || (announced !== undefined && lowers(announced, stamp));
    return { ...notes, confirmedAt, disputed, rivalled: rivalled || notes.rivalled };
  }
  return {
    callHeardAt: past?.notes.callHeardAt ?? now,
    callOverdue: past?.notes.callOverdue ?? false,
    stampHeardAt: now,
    confirmedAt: now,
    ownPriority: isPriority(stamp) && !confirmed,
    priorityOverdue: false,
    disputed: confirmed && past !== undefined && isDisputed(stamp, past),
    rivalled,
  };
}

/**
 * Whether an announcement suggests an END that the relay has missed. Radios adopt another user's lower type
 * (10.2.3.4.7.2 step 2d), and `standard` has them keep no list, so announcing the priority would raise them all again.
 */
function lowers(announced: Stamp, held: Stamp): boolean {
  const isListable = held.priorityId !== undefined;
  return !isListable && outranks(held.callType, announced.callType) && announced.changedAt >= held.changedAt;
}

/** A priority is in dispute if it has come back, or if the stamp that it replaces would lower it on a handset. */
function isDisputed(stamp: Stamp, { call, control: { stamp: before }, notes }: WatchedCall): boolean {
  if (!isPriority(stamp)) return false;
  const overtaken = before.changedBy === stamp.changedBy && before.changedAt > stamp.changedAt;
  return overtaken || notes.reported.includes(topicOf('raised', call, stamp));
}
