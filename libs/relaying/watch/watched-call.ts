/** What a relay keeps about a group call beyond the state of a handset, and the policy that follows from it. */

import { type GroupCallPolicy, handsetPolicy, refreshIntervalOf } from '../../calls/group/policy.js';
import { isNewer, keyOf, outranks, type Stamp, sameStamp, usesPriorityIds } from '../../calls/group/stamp.js';
import { type CallData, type GroupState, type KnownCall, knowsCall, sameCall } from '../../calls/group/state.js';
import type { Context } from '../../calls/machine.js';
import type { Ledger } from '../bridge/ledger.js';

/** Times are milliseconds by the relay's clock: a radio's may be years off. */
export interface Notes {
  callHeardAt: number;
  stampHeardAt: number;
  /** When this very call and stamp were last announced, by anybody: a radio that hears them holds its own back. */
  confirmedAt: number;
  /** The control room raised the present priority. */
  ownPriority: boolean;
  /** TFG6 has expired. */
  callOverdue: boolean;
  /** The implicit downgrade timer has expired on a radio's priority. */
  priorityOverdue: boolean;
  /** Other radios hold the present priority to be over. It is shown for as long as one announces it. */
  disputed: boolean;
  /** Another priority of the same type was heard beside the present one, and an END may be meant for that. */
  rivalled: boolean;
  /** The topics that the control room has been told of, so that their repeats are known for what they are. */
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
  /** Only of a bridged group. */
  bridge?: Ledger;
}

export type Participation = 'monitoring' | 'joined' | 'left';

/** Lets a radio that drew the longest TFG2 be heard before the relay speaks. */
const YIELD_TO_RADIOS = 100;

/** The call that the control room is shown. */
export function currentCall({ group, notes }: GroupWatch): WatchedCall | undefined {
  return knowsCall(group) && notes ? { call: group.call, control: group.control, notes } : undefined;
}

/** What the relay knows of a call that it is in, or was in last. A later call may draw the same identifier. */
export function pastOf(watch: GroupWatch, call: CallData): WatchedCall | undefined {
  return [currentCall(watch), watch.departed].find(
    (known) => known && sameCall(known.call, call) && known.call.startTime === call.startTime,
  );
}

/** An entry of `reported`: a priority that was raised, one announced after its end, or the END that ended one. */
export function topicOf(kind: 'raised' | 'stale' | 'end', call: CallData, stamp: Stamp): string {
  return `${kind}/${call.callId}/${keyOf(stamp)}`;
}

export function participationOf({ group, attended }: GroupWatch): Participation {
  if (group.name === 'S6') return 'left';
  return attended ? 'joined' : 'monitoring';
}

/** The call or its priority is past its time limit. A priority that the control room raised goes on air regardless. */
export function isOverdue(notes: Notes | undefined): boolean {
  return notes !== undefined && (notes.priorityOverdue || (notes.callOverdue && !notes.ownPriority));
}

/** The relay listens, but does not announce the call. */
export function keepsQuiet(notes: Notes | undefined): boolean {
  return isOverdue(notes) || notes?.disputed === true;
}

/** The longest TFG2 that a radio could draw. */
export function longestPeriod(call: CallData, context: Pick<Context, 'settings'>): number {
  return Math.ceil((refreshIntervalOf(call, context) * 4) / 3);
}

/**
 * Quiet or out of the call, the relay cannot argue on air, so it follows the radios. It first waits a whole period,
 * in which any radio that still held the present call and stamp would have announced them.
 */
export function yieldsToRadios(watch: GroupWatch, context: Context): boolean {
  const current = currentCall(watch);
  if (!current || (watch.group.name === 'S3' && !keepsQuiet(current.notes))) return false;
  return context.now - current.notes.confirmedAt > longestPeriod(current.call, context) + YIELD_TO_RADIOS;
}

export function relayPolicy(watch: GroupWatch, context: Context): GroupCallPolicy {
  const handset = handsetPolicy(context);
  const { now, settings } = context;
  const drafted = usesPriorityIds(settings.profile);
  return {
    announcementDelay: (call) =>
      watch.attended ? handset.announcementDelay(call) : longestPeriod(call, context) + YIELD_TO_RADIOS,
    callAge: (call) => now - (pastOf(watch, call)?.notes.callHeardAt ?? now),
    stampAge: (stamp) => {
      const past = [currentCall(watch), watch.departed].find((known) => known && sameStamp(known.control.stamp, stamp));
      return now - (past?.notes.stampHeardAt ?? now);
    },
    adopts: (heard, held) => {
      // A higher rank is shown whatever its date: the radio's clock may have been reset.
      if (outranks(heard.callType, held.callType)) return true;
      if (!sameStamp(heard, held) && yieldsToRadios(watch, context)) return true;
      if (watch.notes?.disputed && outranks(held.callType, heard.callType)) return false;
      return handset.adopts(heard, held);
    },
    lists: (cause, userId) => cause === 'person' && (drafted || !mayMeanRival(watch, userId, context)),
    // In `standard` a radio obeys any END, even one meant for a later priority than its own.
    corrects: (stale, held) =>
      drafted || (settings.correctEndedPriority && (held.callType !== stale.callType || isNewer(held, stale))),
    recall: (call) => pastOf(watch, call)?.control,
  };
}

/** An END in `standard` names no priority. Only the operator and the user who raised it surely mean the one shown. */
function mayMeanRival(watch: GroupWatch, endedBy: string, { settings }: Context): boolean {
  const current = currentCall(watch);
  return current?.notes.rivalled === true && endedBy !== settings.userId && endedBy !== current.control.stamp.changedBy;
}
