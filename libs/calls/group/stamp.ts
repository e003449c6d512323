import { Buffer } from 'node:buffer';
import type { CallType, GroupCallType, Profile } from '../../monp/messages.js';

export type PriorityType = Exclude<GroupCallType, 'BASIC_GROUP_CALL'>;

/** A call's type, with when and by whom it was last changed (10.2.3.2). */
export interface Stamp {
  callType: GroupCallType;
  /** Seconds since 1970, by the clock of the radio that made the change. */
  changedAt: number;
  changedBy: string;
  /** Names one upgrade in `rel13-draft`. A basic call has none. */
  priorityId?: number;
}

export type PriorityStamp = Stamp & { callType: PriorityType };

const RANK: Record<GroupCallType, number> = {
  BASIC_GROUP_CALL: 0,
  IMMINENT_PERIL_GROUP_CALL: 1,
  EMERGENCY_GROUP_CALL: 2,
};

export function isGroupCallType(callType: CallType): callType is GroupCallType {
  return callType in RANK;
}

export function outranks(a: GroupCallType, b: GroupCallType): boolean {
  return RANK[a] > RANK[b];
}

export function isPriority(stamp: Stamp): stamp is PriorityStamp {
  return stamp.callType !== 'BASIC_GROUP_CALL';
}

/** Orders user IDs by their UTF-8 octets, which every implementation can agree on. */
export function compareIds(a: string, b: string): number {
  return a === b ? 0 : Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/** A total order on stamps of one type, so that two changes within the same second still have a winner. */
export function isNewer(a: Stamp, b: Stamp): boolean {
  const order =
    a.changedAt - b.changedAt || compareIds(a.changedBy, b.changedBy) || (a.priorityId ?? 0) - (b.priorityId ?? 0);
  return order > 0;
}

export function sameStamp(a: Stamp, b: Stamp): boolean {
  return (
    a.callType === b.callType &&
    a.changedAt === b.changedAt &&
    a.changedBy === b.changedBy &&
    a.priorityId === b.priorityId
  );
}

/** What the ended priorities list holds: the priority ID, or in `standard`, which has none, the whole stamp. */
export function keyOf(stamp: Stamp): string {
  return stamp.priorityId === undefined
    ? `${stamp.callType}/${stamp.changedAt}/${stamp.changedBy}`
    : String(stamp.priorityId);
}

export function samePriority(a: Stamp, b: Stamp): boolean {
  return isPriority(a) && a.callType === b.callType && keyOf(a) === keyOf(b);
}

export function usesPriorityIds(profile: Profile): boolean {
  return profile === 'rel13-draft';
}
