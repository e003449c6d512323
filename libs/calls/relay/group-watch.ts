/**
 * Group call control as a relay runs it. Nobody holds a relay, so it is never blind, keeps no ghost call alive, and
 * never ends an emergency that no person ended. The procedures are the handset's; docs/architecture.md has the rules.
 */
import type { GroupCallMessage } from '../../monp/messages.js';
import { join, leave, onGroupInput } from '../group/basic-control.js';
import { GroupStep } from '../group/conduct.js';
import { hasEnded } from '../group/ended-priorities.js';
import { type Announced, readAnnouncement } from '../group/messages.js';
import { isPriority, outranks, samePriority } from '../group/stamp.js';
import {
  type GroupAction,
  type GroupInput,
  type GroupState,
  type InCall,
  knowsCall,
  START_STOP,
  type StandingBy,
  sameCall,
} from '../group/state.js';
import { downgradeTimer } from '../group/type-control.js';
import type { Effect, Machine, Received } from '../machine.js';
import type { Timer } from '../timers.js';
import { reviewStep } from './review.js';
import { type GroupWatch, isOverdue, longestPeriod, type Notes, relayConduct, yieldsToRadios } from './watched-call.js';

const SILENT_PERIODS = 3;

export const groupWatch: Machine<GroupWatch, GroupInput> = {
  idle: { group: START_STOP, attended: false },
  step(before, input, context) {
    const heard =
      input.type === 'received' && input.message.type === 'GROUP_CALL_ANNOUNCEMENT'
        ? readAnnouncement(input.message, context.settings.profile)
        : undefined;
    const watch = { ...before, attended: attendance(before, input) };
    const step = new GroupStep(context, relayConduct(watch, context));
    const { state, effects, refusal } = step.finish(onInput(watch, input, heard, step));
    if (refusal) return { state: before, effects: [], refusal };

    const fromRadio = input.type === 'received' && !input.sender.isRelay;
    const reviewed = reviewStep(before, state, { heard, fromRadio, effects, now: context.now });
    const withheld = (effect: Effect): boolean =>
      effect.type === 'event' ||
      (effect.type === 'send' && effect.message.type === 'GROUP_CALL_ANNOUNCEMENT' && isOverdue(reviewed.watch.notes));
    const reports = reviewed.events.map((event): Effect => ({ type: 'event', event }));
    return { state: reviewed.watch, effects: [...effects.filter((effect) => !withheld(effect)), ...reports] };
  },
};

function attendance({ attended }: GroupWatch, { type }: GroupInput): boolean {
  if (type === 'startGroupCall' || type === 'acceptGroupCall' || type === 'upgradeGroupCall') return true;
  return attended && type !== 'releaseGroupCall';
}

function onInput(watch: GroupWatch, input: GroupInput, heard: Announced | undefined, step: GroupStep): GroupWatch {
  if (input.type === 'expired') return onTimer(watch, input.timer, step);
  const group = input.type === 'received' ? onMessage(watch, input, heard, step) : onCommand(watch.group, input, step);
  if (group.name !== 'S3') step.stop('SILENCE');
  else if (watch.group.name !== 'S3' || (input.type === 'received' && showsRadioIn(group, input, heard))) {
    awaitRadios(group, step);
  }
  return { ...watch, group };
}

/** The relay is usually in the call before the operator is, so starting, accepting and upgrading all mean joining. */
function onCommand(group: GroupState, action: GroupAction, step: GroupStep): GroupState {
  if (!knowsCall(group)) {
    const needsCall = action.type !== 'startGroupCall' && action.type !== 'releaseGroupCall';
    return needsCall ? step.refuse(group, 'there is no call on this group') : onGroupInput(group, action, step);
  }
  switch (action.type) {
    case 'acceptGroupCall':
      return group.name === 'S3' ? group : rejoin(group, step);
    case 'startGroupCall':
    case 'upgradeGroupCall': {
      const { callType } = action;
      if (callType === 'BASIC_GROUP_CALL' || !outranks(callType, group.control.stamp.callType)) {
        return step.refuse(group, 'a call of that type or a higher one is already in progress');
      }
      const joined = group.name === 'S3' ? group : rejoin(group, step);
      return onGroupInput(joined, { type: 'upgradeGroupCall', callType }, step);
    }
    default:
      return group.name === 'S3'
        ? onGroupInput(group, action, step)
        : step.refuse(group, 'the control room has left this call');
  }
}

function onMessage(
  watch: GroupWatch,
  input: Received<GroupCallMessage>,
  heard: Announced | undefined,
  step: GroupStep,
): GroupState {
  const { group, departed } = watch;
  if (!heard) return onGroupInput(group, input, step);
  if (group.name === 'S1' && input.sender.isRelay && departed && sameCall(heard.call, departed.call)) {
    // Two relays would otherwise take turns at reviving a call that every radio has left.
    const { stamp } = heard;
    const isNews =
      isPriority(stamp) && !samePriority(stamp, departed.control.stamp) && !hasEnded(departed.control, stamp);
    if (!isNews) return group;
  }
  if (group.name === 'S3' && !sameCall(heard.call, group.call) && yieldsToRadios(watch, step)) {
    return onGroupInput(depart(group, step), input, step);
  }
  const next = onGroupInput(group, input, step);
  if (next.name !== 'S6') return next;
  // The operator left that call as it then was, not whatever comes after it.
  const { stamp } = next.control;
  const isNews = knowsCall(group)
    ? !sameCall(next.call, group.call) || (isPriority(stamp) && !samePriority(stamp, group.control.stamp))
    : isPriority(stamp);
  return isNews ? rejoin(next, step) : next;
}

function onTimer(watch: GroupWatch, timer: Timer, step: GroupStep): GroupWatch {
  const { group, notes } = watch;
  if (group.name === 'S3' && notes) {
    const overdue = (expired: Partial<Notes>): GroupWatch => {
      awaitRadios(group, step);
      return { ...watch, notes: { ...notes, ...expired } };
    };
    if (timer === 'TFG6') return overdue({ callOverdue: true });
    if (timer === downgradeTimer(group.control.stamp, step.settings.profile) && !notes.ownPriority) {
      return overdue({ priorityOverdue: true });
    }
    if (timer === 'SILENCE') {
      if (!watch.attended || isOverdue(notes)) return { ...watch, group: depart(group, step) };
      awaitRadios(group, step);
      return watch;
    }
  }
  const next = onGroupInput(group, { type: 'expired', timer }, step);
  if (next.name === 'S3' && group.name !== 'S3') awaitRadios(next, step);
  return { ...watch, group: next };
}

/** Whether a message shows that a radio is in this call, or is about to join it. */
function showsRadioIn(
  { call }: InCall,
  { message, sender }: Received<GroupCallMessage>,
  heard: Announced | undefined,
): boolean {
  if (sender.isRelay) return false;
  if (heard) return sameCall(heard.call, call);
  return message.type === 'GROUP_CALL_PROBE' || message.callId === call.callId;
}

function awaitRadios({ call }: InCall, step: GroupStep): void {
  step.startFor('SILENCE', SILENT_PERIODS * longestPeriod(call, step));
}

function rejoin(group: StandingBy, step: GroupStep): GroupState {
  step.stop('TFG5');
  return join(group, 'terminating', step);
}

/** Leaves without the spell in S6, so that the next announcement is joined. */
function depart(group: InCall, step: GroupStep): GroupState {
  leave(group, 'timeLimit', step);
  step.stop('TFG5');
  return START_STOP;
}
