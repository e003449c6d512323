/** The ended priorities list, and the correction of a client that still announces one of them. */
import type { GroupCallEnd, GroupCallPriorityEnded, Profile } from '../../monp/messages.js';
import { LONGEST_BACKOFF, type Timer } from '../timers.js';
import { END_OF, endMessage, sendAnnouncement, sendAs, sendPriorityEnded } from './messages.js';
import type { GroupStep } from './policy.js';
import { isNewer, isPriority, keyOf, type PriorityStamp, type Stamp, samePriority, usesPriorityIds } from './stamp.js';
import type { InCall, TypeControl } from './state.js';

const MAX_ENDED = 256;
/** Any more that are announced within one wait are corrected when they are announced again. */
const MAX_STALE = 16;

export function correctionTimer(profile: Profile): Timer {
  return usesPriorityIds(profile) ? 'TFG14' : 'CORRECTION';
}

export function hasEnded(control: TypeControl, stamp: Stamp): stamp is PriorityStamp {
  return isPriority(stamp) && control.ended.includes(keyOf(stamp));
}

export function listEnded(control: TypeControl, key: string): TypeControl {
  if (control.ended.includes(key)) return control;
  return { ...control, ended: [...control.ended, key].slice(-MAX_ENDED) };
}

/** Whether an END or PRIORITY ENDED ends this priority. In `standard` it names none, and so ends every earlier one. */
export function isEndedBy(stamp: Stamp, message: GroupCallEnd | GroupCallPriorityEnded): boolean {
  if (!isPriority(stamp)) return false;
  if (stamp.priorityId !== undefined) return message.priorityId === stamp.priorityId;
  return message.type === END_OF[stamp.callType] && message.lastCallTypeChangeTime >= stamp.changedAt;
}

/**
 * Whether an END is a person's downgrade, which is stamped anew. One that repeats the very stamp which it ends is a
 * correction in `standard`, or the draft's way from a peril to an emergency (10.2.3.4.7.1 step 1 a).
 */
export function isDowngrade(message: GroupCallEnd | GroupCallPriorityEnded, held: Stamp): boolean {
  if (message.type === 'GROUP_CALL_PRIORITY_ENDED') return false;
  if (message.type === 'GROUP_CALL_EMERGENCY_END' && message.priorityId !== undefined) return true;
  return message.lastCallTypeChangeTime !== held.changedAt || message.lastUserToChangeCallType !== held.changedBy;
}

/** Only the draft has a clause for this. */
export function queueCorrection(control: TypeControl, stale: PriorityStamp, step: GroupStep): TypeControl {
  if (usesPriorityIds(step.settings.profile)) step.per('10.2.3.4.8.9');
  if (control.stale.length === MAX_STALE || control.stale.some((queued) => samePriority(queued, stale))) return control;
  if (control.stale.length === 0) {
    const { profile, timers } = step.settings;
    const longest = usesPriorityIds(profile) ? timers.TFG14 : LONGEST_BACKOFF; // 10.2.3.1.1
    step.startFor(correctionTimer(profile), step.random() * longest);
  }
  return { ...control, stale: [...control.stale, stale] };
}

/** 10.2.3.4.8.11 step 1: another client got there first. */
export function dropCorrections(control: TypeControl, done: (stale: Stamp) => boolean, step: GroupStep): TypeControl {
  if (!control.stale.some(done)) return control;
  const stale = control.stale.filter((queued) => !done(queued));
  if (stale.length === 0) step.stop(correctionTimer(step.settings.profile));
  return { ...control, stale };
}

/** In `standard`, whether announcing `stamp` is itself the correction. An END could bring `stamp` down as well. */
export function displaces(stamp: Stamp, stale: Stamp): boolean {
  return stale.priorityId === undefined && stamp.callType === stale.callType && isNewer(stamp, stale);
}

/** Only the draft has a clause for this. In `standard` a correction is an announcement or an END. */
export function sendCorrections(state: InCall, step: GroupStep): InCall {
  const { stamp } = state.control;
  const stale = state.control.stale.filter((ended) => step.policy.corrects(ended, stamp));
  const drafted = usesPriorityIds(step.settings.profile);
  if (drafted ? isPriority(stamp) : stale.some((ended) => displaces(stamp, ended))) sendAnnouncement(state, step);
  for (const ended of stale) {
    if (drafted) sendPriorityEnded(state, ended, step.per('10.2.3.4.8.10'));
    else if (!displaces(stamp, ended)) sendAs(stamp, endMessage(state.call, ended, ended, step), step);
  }
  return { ...state, control: { ...state.control, stale: [] } };
}
