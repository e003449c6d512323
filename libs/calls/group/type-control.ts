/** Group call type control: TS 24.379 clause 10.2.3, with C1-163556 in `rel13-draft`. */
import {
  type GroupCallEnd,
  type GroupCallPriorityEnded,
  type GroupCallType,
  MAX_TIME,
  type Profile,
} from '../../monp/messages.js';
import type { PriorityEndCause } from '../events.js';
import type { Timer } from '../timers.js';
import {
  correctionTimer,
  displaces,
  dropCorrections,
  hasEnded,
  isDowngrade,
  isEndedBy,
  listEnded,
  queueCorrection,
  sendCorrections,
} from './ended-priorities.js';
import { type Announced, endMessage, sendAnnouncement, sendAs } from './messages.js';
import type { GroupStep } from './policy.js';
import { isPriority, keyOf, outranks, type PriorityType, type Stamp, samePriority, usesPriorityIds } from './stamp.js';
import type { InCall, KnownCall, StandingBy, TypeControl } from './state.js';

const REPEATS = {
  GROUP_CALL_EMERGENCY_END: { timer: 'TFG11', counter: 'CFG11' },
  GROUP_CALL_IMMINENT_PERIL_END: { timer: 'TFG12', counter: 'CFG12' },
} as const;

const CLAUSE_OF_END = {
  GROUP_CALL_EMERGENCY_END: '10.2.3.4.8.3',
  GROUP_CALL_IMMINENT_PERIL_END: '10.2.3.4.8.6',
  GROUP_CALL_PRIORITY_ENDED: '10.2.3.4.8.11',
};

const MAY = {
  EMERGENCY_GROUP_CALL: { upgrade: 'upgradeToEmergency', cancel: 'cancelEmergency' },
  IMMINENT_PERIL_GROUP_CALL: { upgrade: 'upgradeToImminentPeril', cancel: 'cancelImminentPeril' },
} as const;

/** The draft has one implicit downgrade timer for both priorities, and gives the name TFG14 to another. */
export function downgradeTimer(stamp: Stamp, profile: Profile): 'TFG13' | 'TFG14' | undefined {
  if (!isPriority(stamp)) return undefined;
  return stamp.callType === 'EMERGENCY_GROUP_CALL' || usesPriorityIds(profile) ? 'TFG13' : 'TFG14';
}

/** By 10.2.3.4.2, a user whose alert is raised needs only the group's leave for an emergency call. */
export function mayStart(callType: GroupCallType, step: GroupStep): boolean {
  if (callType === 'EMERGENCY_GROUP_CALL')
    return !step.lacks('groupEmergencyCall', !step.inEmergency && 'emergencyCall');
  return callType === 'BASIC_GROUP_CALL' || !step.lacks('groupImminentPerilCall', 'imminentPerilCall');
}

/** 10.2.3.4.2: the stamp of a call that this client is about to start. */
export function firstStamp(callType: GroupCallType, step: GroupStep): Stamp {
  return withPriorityId({ callType, changedAt: step.utcSeconds, changedBy: step.settings.userId }, [], step);
}

export function newControl(stamp: Stamp): TypeControl {
  return { stamp, latestChange: stamp.changedAt, ended: [], stale: [] };
}

/** 10.2.3.4.3, 10.2.3.4.4, 10.2.3.4.5: the first announcement heard of a call. */
export function learnCall({ call, stamp }: Announced, step: GroupStep): KnownCall {
  const past = step.policy.recall(call);
  if (!past) return { call, control: newControl(stamp) };
  return { call, control: noteTime(hasEnded(past, stamp) ? past : { ...past, stamp }, stamp.changedAt) };
}

/** 10.2.3.4.6 enters T1, T2 or T3. The implicit downgrade runs exactly while in T1 or T3. */
export function enterType(stamp: Stamp, step: GroupStep): void {
  const timer = downgradeTimer(stamp, step.settings.profile);
  if (timer) step.startFor(timer, timeLeft(stamp, step));
}

/** The milliseconds until the implicit downgrade. */
function timeLeft(stamp: Stamp, step: GroupStep): number {
  const timer = downgradeTimer(stamp, step.settings.profile);
  return timer ? step.settings.timers[timer] - step.policy.stampAge(stamp) : 0;
}

/** 10.2.3.4.10, 10.2.3.4.11: back to T0. The stamp and the ended priorities are kept for a rejoin. */
export function leaveType({ stamp, latestChange, ended }: TypeControl, step: GroupStep): TypeControl {
  step.stop('TFG11', 'TFG12', 'TFG13', 'TFG14', 'CORRECTION');
  return { stamp, latestChange, ended, stale: [] };
}

export function upgrade(state: InCall, callType: PriorityType, step: GroupStep): InCall {
  step.per('10.2.3.4.7.1');
  if (!outranks(callType, state.control.stamp.callType)) {
    return step.refuse(state, 'the call already has that priority or a higher one');
  }
  return step.lacks(MAY[callType].upgrade) ? state : raise(state, callType, step);
}

/** A user who starts a priority call gets one, even if the call in progress is a lesser one or is out of time. */
export function raiseTo(state: InCall, wanted: GroupCallType, step: GroupStep): InCall {
  const held = state.control.stamp;
  if (wanted === 'BASIC_GROUP_CALL') return state;
  const raises = wanted === held.callType ? timeLeft(held, step) <= 0 : outranks(wanted, held.callType);
  return raises ? raise(state, wanted, step) : state;
}

/** Only a relay that mirrors another scene raises a priority in another user's name. */
export function raise(
  state: InCall,
  callType: PriorityType,
  step: GroupStep,
  changedBy: string = step.settings.userId,
): InCall {
  const held = state.control.stamp;
  const endsPeril = isPriority(held) && held.callType !== callType && usesPriorityIds(step.settings.profile);
  if (endsPeril) sendAs(held, endMessage(state.call, held, held, step), step); // 10.2.3.4.7.1 step 1 a)
  const taken = [...state.control.ended, keyOf(held)];
  const stamp = withPriorityId({ ...localStamp(callType, state.control, step), changedBy }, taken, step);
  const next = changeStamp(state, stamp, endsPeril ? 'person' : 'superseded', step);
  sendAnnouncement(next, step);
  if (!next.probeResponse) step.startFor('TFG2', step.policy.announcementDelay(next.call));
  return next;
}

export function downgrade(state: InCall, step: GroupStep): InCall {
  step.per(state.control.stamp.callType === 'EMERGENCY_GROUP_CALL' ? '10.2.3.4.8.1' : '10.2.3.4.8.4');
  const held = state.control.stamp;
  if (!isPriority(held)) return step.refuse(state, 'the call has no priority to end');
  if (step.lacks(held.changedBy !== step.settings.userId && MAY[held.callType].cancel)) return state;
  return endPriority(state, localStamp('BASIC_GROUP_CALL', state.control, step), step);
}

/** A person ends the priority that is held, and the call takes `stamp`. */
export function endPriority(state: InCall, stamp: Stamp, step: GroupStep): InCall {
  const held = state.control.stamp;
  if (!isPriority(held)) return state;
  return sendEnd(changeStamp(state, stamp, 'person', step), endMessage(state.call, held, stamp, step), 0, step);
}

/** Outside S3 the stamp is kept current and nothing is sent. */
export function onStampAnnounced<State extends InCall | StandingBy>(
  state: State,
  heard: Stamp,
  step: GroupStep,
): State {
  let control = noteTime(state.control, heard.changedAt);
  if (hasEnded(control, heard)) {
    const corrected = state.name === 'S3' && step.policy.corrects(heard, control.stamp);
    step.report({ type: 'stalePriorityHeard', stale: heard, corrected });
    return { ...state, control: corrected ? queueCorrection(control, heard, step) : control };
  }
  control = dropCorrections(control, (stale) => displaces(heard, stale), step);
  const next = { ...state, control };
  if (!step.policy.adopts(heard, control.stamp)) return next;
  const cause = outranks(control.stamp.callType, heard.callType) ? 'announced' : 'superseded';
  return changeStamp(next, heard, cause, step.per('10.2.3.4.7.2'));
}

export function onEnd<State extends InCall | StandingBy>(
  state: State,
  message: GroupCallEnd | GroupCallPriorityEnded,
  step: GroupStep,
): State {
  step.per(CLAUSE_OF_END[message.type]);
  if (message.callId !== state.call.callId) return state;
  if (usesPriorityIds(step.settings.profile) && message.priorityId === undefined) return state;
  const { lastCallTypeChangeTime: changedAt, lastUserToChangeCallType: changedBy, priorityId } = message;
  const cause = isDowngrade(message, state.control.stamp) ? 'person' : 'announced';
  let control = dropCorrections(noteTime(state.control, changedAt), (stale) => isEndedBy(stale, message), step);
  // An END can overtake the announcement that it ends, so its ID is listed whether or not it is held.
  if (priorityId !== undefined && step.policy.lists(cause, changedBy)) {
    control = listEnded(control, String(priorityId));
  }
  const next = { ...state, control };
  if (!isEndedBy(control.stamp, message)) return next;
  return changeStamp(next, { callType: 'BASIC_GROUP_CALL', changedAt, changedBy }, cause, step);
}

export function onTypeTimer(state: InCall, timer: Timer, step: GroupStep): InCall {
  const { control } = state;
  const { profile } = step.settings;
  if (timer === correctionTimer(profile)) return sendCorrections(state, step);
  if (timer === downgradeTimer(control.stamp, profile)) {
    step.per(timer === 'TFG13' ? '10.2.3.4.8.8' : '10.2.3.4.8.9');
    // Signing as anyone else could cancel that user's own emergency.
    const stamp = { ...localStamp('BASIC_GROUP_CALL', control, step), changedBy: control.stamp.changedBy };
    return changeStamp(state, stamp, 'timeLimit', step);
  }
  if (control.repeat && timer === REPEATS[control.repeat.end.type].timer) {
    step.per(timer === 'TFG11' ? '10.2.3.4.8.2' : '10.2.3.4.8.5');
    return sendEnd(state, control.repeat.end, control.repeat.sent, step);
  }
  return state;
}

function sendEnd(state: InCall, end: GroupCallEnd, sentBefore: number, step: GroupStep): InCall {
  const { timer, counter } = REPEATS[end.type];
  sendAs(state.control.stamp, end, step);
  const sent = sentBefore + 1;
  const again = sent < step.settings.counters[counter];
  if (again) step.start(timer);
  return { ...state, control: { ...state.control, repeat: again ? { end, sent } : undefined } };
}

/** Every change of stamp within a call passes here. `cause` says what became of the priority held, if there was one. */
function changeStamp<State extends InCall | StandingBy>(
  state: State,
  stamp: Stamp,
  cause: PriorityEndCause,
  step: GroupStep,
): State {
  const held = state.control.stamp;
  let control = { ...noteTime(state.control, stamp.changedAt), stamp };
  if (isPriority(held) && keyOf(held) !== keyOf(stamp) && step.policy.lists(cause, stamp.changedBy)) {
    control = listEnded(control, keyOf(held));
  }
  if (outranks(held.callType, stamp.callType) && cause !== 'superseded') {
    step.report({ type: 'priorityEnded', ended: held, stamp, cause });
  }
  if (isPriority(stamp) && !samePriority(held, stamp)) step.report({ type: 'priorityRaised', stamp });
  if (state.name !== 'S3') return { ...state, control };

  const running = downgradeTimer(held, step.settings.profile);
  if (running) step.stop(running);
  if (isPriority(stamp) && control.repeat) {
    step.stop(REPEATS[control.repeat.end.type].timer);
    control = { ...control, repeat: undefined };
  }
  enterType(stamp, step);
  return { ...state, control };
}

/** Times have steps of a second and clocks disagree, so a local change is dated after every change already known. */
function localStamp(callType: GroupCallType, control: TypeControl, step: GroupStep): Stamp {
  const changedAt = Math.min(MAX_TIME, Math.max(step.utcSeconds, control.latestChange + 1));
  return { callType, changedAt, changedBy: step.settings.userId };
}

function noteTime(control: TypeControl, changedAt: number): TypeControl {
  return changedAt > control.latestChange ? { ...control, latestChange: changedAt } : control;
}

/** The group would cancel an ID that it has listed, so such a draw moves on to the next free one. */
function withPriorityId(stamp: Stamp, taken: string[], step: GroupStep): Stamp {
  if (!isPriority(stamp) || !usesPriorityIds(step.settings.profile)) return stamp;
  let priorityId = step.drawId();
  while (taken.includes(String(priorityId))) priorityId = (priorityId + 1) % 65_536;
  return { ...stamp, priorityId };
}
