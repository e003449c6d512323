/** What a relay keeps about a group call beyond the state of a handset, and the conduct that follows from it. */
import { type Conduct, handsetConduct, refreshIntervalOf } from '../group/conduct.js';
import { outranks, sameStamp, usesPriorityIds } from '../group/stamp.js';
import { type CallData, type GroupState, type KnownCall, knowsCall, sameCall } from '../group/state.js';
import type { Context } from '../machine.js';

/** Times are milliseconds by the relay's clock: a radio's may be years off. */
export interface Notes {
  callHeardAt: number;
  stampHeardAt: number;
  /** When a radio last announced this very call and stamp. */
  confirmedAt: number;
  /** The control room raised the present priority. */
  ownPriority: boolean;
  /** TFG6 has expired. */
  callOverdue: boolean;
  /** The implicit downgrade timer has expired on a radio's priority. */
  priorityOverdue: boolean;
  /** Priorities that the control room has been told of, so that their repeats make no event. */
  reported: string[];
}

export interface WatchedCall extends KnownCall {
  notes: Notes;
}

export interface GroupWatch {
  group: GroupState;
  /** A dispatcher is in the call. */
  attended: boolean;
  /** Present exactly when `group` knows a call. */
  notes?: Notes;
  /** The call before, kept for its ended priorities in case its radios come back. */
  departed?: WatchedCall;
}

export type Participation = 'monitoring' | 'joined' | 'left';

/** Lets a radio that drew the longest TFG2 be heard before the relay speaks. */
const YIELD_TO_RADIOS = 100;

/** The call that the control room is shown. */
export function currentCall({ group, notes }: GroupWatch): WatchedCall | undefined {
  return knowsCall(group) && notes ? { call: group.call, control: group.control, notes } : undefined;
}

/** What the relay knows of a call that it is in, or was in last. */
export function pastOf(watch: GroupWatch, call: CallData): WatchedCall | undefined {
  return [currentCall(watch), watch.departed].find((known) => known && sameCall(known.call, call));
}

export function participationOf({ group, attended }: GroupWatch): Participation {
  if (group.name === 'S6') return 'left';
  return attended ? 'joined' : 'monitoring';
}

/** The relay has stopped announcing the call. A priority that the control room raised goes on air regardless. */
export function isOverdue(notes: Notes | undefined): boolean {
  return notes !== undefined && (notes.priorityOverdue || (notes.callOverdue && !notes.ownPriority));
}

/** The longest TFG2 that a radio could draw. */
export function longestPeriod(call: CallData, context: Context): number {
  return Math.ceil((refreshIntervalOf(call, context) * 4) / 3);
}

/**
 * Overdue or out of the call, the relay cannot argue on air, so it follows the radios. It first waits a whole period,
 * in which any radio that still held the present call and stamp would have announced them.
 */
export function yieldsToRadios(watch: GroupWatch, context: Context): boolean {
  const current = currentCall(watch);
  if (!current || (watch.group.name === 'S3' && !isOverdue(current.notes))) return false;
  return context.now - current.notes.confirmedAt > longestPeriod(current.call, context) + YIELD_TO_RADIOS;
}

export function relayConduct(watch: GroupWatch, context: Context): Conduct {
  const handset = handsetConduct(context);
  const { now, settings } = context;
  return {
    announcementDelay: (call) =>
      watch.attended ? handset.announcementDelay(call) : longestPeriod(call, context) + YIELD_TO_RADIOS,
    callAge: (call) => now - (pastOf(watch, call)?.notes.callHeardAt ?? now),
    stampAge: (stamp) => {
      const past = [currentCall(watch), watch.departed].find((known) => known && sameStamp(known.control.stamp, stamp));
      return now - (past?.notes.stampHeardAt ?? now);
    },
    // A higher rank is shown whatever its date: the radio's clock may have been reset.
    adopts: (heard, held) =>
      outranks(heard.callType, held.callType) ||
      handset.adopts(heard, held) ||
      (!sameStamp(heard, held) && yieldsToRadios(watch, context)),
    lists: (cause) => cause === 'person',
    // In `standard` a radio obeys any END, even one meant for an earlier emergency.
    corrects: usesPriorityIds(settings.profile) || settings.correctEndedPriority,
    recall: (call) => pastOf(watch, call)?.control,
  };
}
