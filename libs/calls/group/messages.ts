/** Between the stored values of a group call and the messages that carry them. */
import type { GroupCallAnnouncement, GroupCallEnd, GroupCallMessage, Profile } from '../../monp/messages.js';
import { TRAFFIC_CLASS } from '../settings.js';
import type { Step } from '../step.js';
import { isGroupCallType, isPriority, type PriorityStamp, type Stamp, usesPriorityIds } from './stamp.js';
import type { CallData, KnownCall } from './state.js';

export interface Announced {
  call: CallData;
  stamp: Stamp;
}

/** Undefined if the message announces a private or broadcast type, which no procedure handles. */
export function readAnnouncement(message: GroupCallAnnouncement, profile: Profile): Announced | undefined {
  const { callId, callType, refreshInterval, sdp } = message;
  if (!isGroupCallType(callType)) return undefined;
  const stamp: Stamp = {
    callType,
    changedAt: message.lastCallTypeChangeTime,
    changedBy: message.lastUserToChangeCallType,
  };
  // 15.1.3 makes the IE optional. Without it, every receiver derives the same ID.
  if (usesPriorityIds(profile) && isPriority(stamp)) stamp.priorityId = message.priorityId ?? stamp.changedAt % 65_536;
  const call = {
    callId,
    originatorId: message.originatingUserId,
    startTime: message.callStartTime,
    refreshInterval,
    sdp,
  };
  return { call, stamp };
}

/** 10.2.2.2: a message goes out with the packet priority of the stored call type. */
export function sendAs(stamp: Stamp, message: GroupCallMessage, step: Step): void {
  step.send(message, TRAFFIC_CLASS[stamp.callType]);
}

export function sendProbe(wanted: Stamp, step: Step): void {
  sendAs(wanted, { type: 'GROUP_CALL_PROBE', groupId: step.settings.groupId }, step);
}

export function sendAnnouncement(
  { call, control: { stamp } }: KnownCall,
  step: Step,
  flags: { confirmMode?: boolean; probeResponse?: boolean } = {},
): void {
  const announcement: GroupCallAnnouncement = {
    type: 'GROUP_CALL_ANNOUNCEMENT',
    ...stampedCall(call, stamp, step),
    callType: stamp.callType,
    refreshInterval: call.refreshInterval,
    callStartTime: call.startTime,
    sdp: call.sdp,
    ...(flags.confirmMode && { confirmMode: true }),
    ...(flags.probeResponse && { probeResponse: true }),
    ...priorityIdOf(stamp),
  };
  sendAs(stamp, announcement, step);
}

export function sendAccept({ call, control: { stamp } }: KnownCall, step: Step): void {
  const { groupId, userId: sendingUserId } = step.settings;
  sendAs(
    stamp,
    { type: 'GROUP_CALL_ACCEPT', callId: call.callId, callType: stamp.callType, groupId, sendingUserId },
    step,
  );
}

/** 10.2.3.4.8.10. The message has one Priority ID IE where the clause fills two; it carries the ended one. */
export function sendPriorityEnded({ call, control: { stamp } }: KnownCall, ended: Stamp, step: Step): void {
  const fields = { ...stampedCall(call, stamp, step), callType: stamp.callType, ...priorityIdOf(ended) };
  sendAs(stamp, { type: 'GROUP_CALL_PRIORITY_ENDED', ...fields }, step);
}

export const END_OF = {
  EMERGENCY_GROUP_CALL: 'GROUP_CALL_EMERGENCY_END',
  IMMINENT_PERIL_GROUP_CALL: 'GROUP_CALL_IMMINENT_PERIL_END',
} as const;

/** The END of the priority `ended`, bearing the time and user of `signed`. */
export function endMessage(call: CallData, ended: PriorityStamp, signed: Stamp, step: Step): GroupCallEnd {
  return { type: END_OF[ended.callType], ...stampedCall(call, signed, step), ...priorityIdOf(ended) };
}

function stampedCall(call: CallData, stamp: Stamp, step: Step): Omit<GroupCallEnd, 'type'> {
  return {
    callId: call.callId,
    groupId: step.settings.groupId,
    originatingUserId: call.originatorId,
    lastCallTypeChangeTime: stamp.changedAt,
    lastUserToChangeCallType: stamp.changedBy,
  };
}

function priorityIdOf({ priorityId }: Stamp): { priorityId?: number } {
  return priorityId === undefined ? {} : { priorityId };
}
