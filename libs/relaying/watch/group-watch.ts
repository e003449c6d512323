/**
 * Group call control as a relay runs it. Nobody holds a relay, so it is never blind, keeps no ghost call alive, and
 * never ends an emergency that no person ended. The procedures are the handset's.
 * docs/explanation/relay-on-air.md has the rules.
 */

import { join, leave, onGroupInput, restartPeriod } from '../../calls/group/basic-control.js';
import { hasEnded, isDowngrade, isEndedBy } from '../../calls/group/ended-priorities.js';
import { type Announced, readAnnouncement } from '../../calls/group/messages.js';
import { GroupStep } from '../../calls/group/policy.js';
import { isPriority, outranks, type Stamp, samePriority, sameStamp } from '../../calls/group/stamp.js';
import {
  type CallData,
  type GroupAction,
  type GroupInput,
  type GroupState,
  type InCall,
  knowsCall,
  START_STOP,
  sameCall,
} from '../../calls/group/state.js';
import { downgradeTimer } from '../../calls/group/type-control.js';
import type { Received } from '../../calls/input.js';
import type { Context, Effect, Machine, Outcome } from '../../calls/machine.js';
import type { Timer } from '../../calls/timers.js';
import type { GroupCallEnd, GroupCallMessage, GroupCallPriorityEnded } from '../../monp/messages.js';
import { reviewStep } from './review.js';
import {
  currentCall,
  type GroupWatch,
  keepsQuiet,
  longestPeriod,
  type Notes,
  pastOf,
  relayPolicy,
  topicOf,
  type WatchedCall,
  yieldsToRadios,
} from './watched-call.js';

const SILENT_PERIODS = 3;

const IDLE: GroupWatch = { group: START_STOP, attended: false };

export const groupWatch: Machine<GroupWatch, GroupInput> = {
  idle: IDLE,
  step(before: GroupWatch, input: GroupInput, context: Context): Outcome<GroupWatch> {
    const heard =
      input.type === 'received' && input.message.type === 'GROUP_CALL_ANNOUNCEMENT'
        ? readAnnouncement(input.message, context.settings.profile)
        : undefined;
    const attending = { ...before, attended: attendance(before, input) };
    const step = new GroupStep(context, relayPolicy(attending, context));
    const { state: after, effects, refusal, clauses } = step.finish(onInput(attending, input, heard, step));
    if (refusal) return { state: before, effects: [], refusal };

    const asHandset = effects.flatMap((effect) => (effect.type === 'event' ? [effect.event] : []));
    const { watch, events } = reviewStep(before, after, { now: context.now, heard, events: asHandset });
    const kept = effects.filter((effect) => effect.type !== 'event' && !(announces(effect) && keepsQuiet(watch.notes)));
    const reports = events.map((event): Effect => ({ type: 'event', event }));
    return {
      state: watch.group.name === 'S1' && !watch.departed ? IDLE : watch,
      effects: [...kept, ...reports],
      clauses,
    };
  },
};

export function announces(effect: Effect): boolean {
  return effect.type === 'send' && effect.message.type === 'GROUP_CALL_ANNOUNCEMENT';
}

function attendance({ attended }: GroupWatch, { type }: GroupInput): boolean {
  if (type === 'startGroupCall' || type === 'acceptGroupCall' || type === 'upgradeGroupCall') return true;
  return attended && type !== 'releaseGroupCall';
}

function onInput(watch: GroupWatch, input: GroupInput, heard: Announced | undefined, step: GroupStep): GroupWatch {
  let next: GroupWatch;
  if (input.type === 'expired') next = onTimer(watch, input.timer, step);
  else if (input.type !== 'received') next = { ...watch, group: onCommand(watch.group, input, step) };
  else next = { ...watch, group: heard ? onAnnouncement(watch, input, heard, step) : onSignal(watch, input, step) };

  // SILENCE runs exactly while in S3.
  const [from, to] = [watch.group, next.group];
  if (to.name === 'S3') {
    const entered = from.name !== 'S3' || !sameCall(from.call, to.call);
    if (entered || (input.type === 'received' && showsRadioIn(to, input, heard))) awaitRadios(to, step);
  } else if (from.name === 'S3') step.stop('SILENCE');
  return next;
}

/** The relay is usually in the call before the operator is, so starting, accepting and upgrading all mean joining. */
function onCommand(group: GroupState, action: GroupAction, step: GroupStep): GroupState {
  if (!knowsCall(group)) {
    const needsCall = action.type !== 'startGroupCall' && action.type !== 'releaseGroupCall';
    return needsCall ? step.refuse(group, 'there is no call on this group') : onGroupInput(group, action, step);
  }
  switch (action.type) {
    case 'acceptGroupCall':
      return rejoin(group, step);
    case 'startGroupCall':
    case 'upgradeGroupCall': {
      const { callType } = action;
      if (callType === 'BASIC_GROUP_CALL' || !outranks(callType, group.control.stamp.callType)) {
        return step.refuse(group, 'a call of that type or a higher one is already in progress');
      }
      return onGroupInput(rejoin(group, step), { type: 'upgradeGroupCall', callType }, step);
    }
    default:
      return group.name === 'S3'
        ? onGroupInput(group, action, step)
        : step.refuse(group, 'the control room has left this call');
  }
}

function onAnnouncement(
  watch: GroupWatch,
  input: Received<GroupCallMessage>,
  heard: Announced,
  step: GroupStep,
): GroupState {
  const { group } = watch;
  const asHandset = (state: GroupState = group): GroupState => onGroupInput(state, input, step);
  switch (group.name) {
    case 'S1':
      // Two relays would otherwise take turns at reviving a call that every radio has left.
      return input.sender.isRelay && isGhost(heard, watch) ? group : asHandset();
    case 'S3': {
      if (!sameCall(heard.call, group.call))
        return asHandset(yieldsToRadios(watch, step) ? depart(group, step) : group);
      // A radio that changes the stamp starts its period anew, and the relay must not get ahead of it.
      const next = asHandset();
      const changed = next.name === 'S3' && !sameStamp(next.control.stamp, group.control.stamp);
      return changed && !watch.attended && !next.probeResponse ? restartPeriod(next, step) : next;
    }
    case 'S6': {
      // The operator left that call as it then was, not whatever comes after it.
      const held = group.control.stamp;
      if (sameCall(heard.call, group.call)) return rejoinIfRaised(asHandset(), held, step);
      const wouldHide = outranks(held.callType, heard.stamp.callType) && !yieldsToRadios(watch, step);
      return wouldHide ? group : rejoin(asHandset(), step);
    }
    case 'S7':
      return rejoinIfRaised(asHandset(), undefined, step);
    default:
      return asHandset();
  }
}

/** The call that the relay left for want of radios, with no priority that it has not seen. */
function isGhost({ call, stamp }: Announced, watch: GroupWatch): boolean {
  const control = pastOf(watch, call)?.control;
  if (!control) return false;
  return !isPriority(stamp) || samePriority(stamp, control.stamp) || hasEnded(control, stamp);
}

/** Any message but an announcement. */
function onSignal(watch: GroupWatch, input: Received<GroupCallMessage>, step: GroupStep): GroupState {
  const { message } = input;
  const current = currentCall(watch);
  const isEnd = 'lastCallTypeChangeTime' in message && message.type !== 'GROUP_CALL_ANNOUNCEMENT';
  return isEnd && current && doubts(message, current) ? watch.group : onGroupInput(watch.group, input, step);
}

/** Whether a handset would let this message end the priority shown, although no person can be said to have done so. */
function doubts(message: GroupCallEnd | GroupCallPriorityEnded, { call, control, notes }: WatchedCall): boolean {
  const held = control.stamp;
  if (!isEndedBy(held, message)) return false;
  if (!isDowngrade(message, held)) return notes.disputed;
  if (message.priorityId !== undefined) return false;
  // In `standard`: the repeat of an END that has ended another priority, or the correction of another priority.
  const { lastCallTypeChangeTime: changedAt, lastUserToChangeCallType: changedBy } = message;
  const signed = { callType: held.callType, changedAt, changedBy };
  return [topicOf('end', call, signed), topicOf('raised', call, signed)].some((each) => notes.reported.includes(each));
}

function onTimer(watch: GroupWatch, timer: Timer, step: GroupStep): GroupWatch {
  const { group, notes } = watch;
  const asHandset = (): GroupWatch => ({ ...watch, group: onGroupInput(group, { type: 'expired', timer }, step) });
  if (group.name !== 'S3' || !notes) return asHandset();

  const noting = (changes: Partial<Notes>): Notes => ({ ...notes, ...changes });
  const limit = downgradeTimer(group.control.stamp, step.settings.profile);
  // With a dispatcher in the call, the relay's own announcements may be why no radio has been heard.
  const keepsAlive = watch.attended && !keepsQuiet(notes);
  if (keepsAlive && (timer === 'SILENCE' || timer === 'TFG6' || timer === limit)) awaitRadios(group, step);
  switch (timer) {
    case 'SILENCE':
      return keepsAlive ? watch : { ...watch, group: depart(group, step) };
    case 'TFG6':
      return { ...watch, notes: noting({ callOverdue: true }) };
    case limit:
      return notes.ownPriority ? asHandset() : { ...watch, notes: noting({ priorityOverdue: true }) };
    case 'TFG2':
      if (keepsQuiet(notes)) return asHandset();
      return giveRadiosATurn({ ...asHandset(), notes: noting({ confirmedAt: step.now }) }, group, step);
    default:
      return asHandset();
  }
}

/** Each announcement holds the radios' back. After several of this relay's in a row, another would think them gone. */
function giveRadiosATurn(watch: GroupWatch, { call }: InCall, step: GroupStep): GroupWatch {
  if (watch.attended) step.startFor('TFG2', longestPeriod(call, step));
  return watch;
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

export function awaitRadios({ call }: InCall, step: GroupStep): void {
  step.startFor('SILENCE', silenceOf(call, step));
}

/** How long a call goes unannounced before the relay takes it that no radio is in it. */
export function silenceOf(call: CallData, context: Pick<Context, 'settings'>): number {
  return SILENT_PERIODS * longestPeriod(call, context);
}

export function rejoin(group: GroupState, step: GroupStep): GroupState {
  if (!knowsCall(group) || group.name === 'S3') return group;
  step.stop('TFG5');
  return join(group, 'terminating', step);
}

function rejoinIfRaised(group: GroupState, held: Stamp | undefined, step: GroupStep): GroupState {
  const raised =
    knowsCall(group) && isPriority(group.control.stamp) && !(held && samePriority(held, group.control.stamp));
  return raised ? rejoin(group, step) : group;
}

/** Leaves without the spell in S6, so that the next announcement is joined. */
function depart(group: InCall, step: GroupStep): GroupState {
  leave(group, 'timeLimit', step);
  step.stop('TFG5');
  return START_STOP;
}
