/** A cancel or an END also ends the emergencies that no machine shows: displaced ones, and those that came in odd messages. */

import { isDowngrade, isEndedBy } from '../../../libs/calls/group/ended-priorities.js';
import type { CallControlMessage, GroupCallEnd } from '../../../libs/monp/messages.js';
import { type Emergency, endedByPerson } from '../../../libs/site/emergencies/record.js';
import { priorityIdOf } from '../views/views.js';
import type { AirDescription, AirEmergencies } from './description.js';
import { ALARM_KINDS } from './description.js';

const ENDED_TYPES = {
  GROUP_CALL_EMERGENCY_END: 'EMERGENCY_GROUP_CALL',
  GROUP_CALL_IMMINENT_PERIL_END: 'IMMINENT_PERIL_GROUP_CALL',
} as const;

export function followEnding(emergencies: AirEmergencies, message: CallControlMessage): void {
  if (message.type === 'GROUP_EMERGENCY_ALERT_CANCEL') {
    const { groupId, originatingUserId: userId, sendingUserId } = message;
    const odd = emergencies.unendedOf({ alarmKind: 'KIND_ALERT', groupId, userId }).filter(({ oddity }) => oddity);
    for (const { id } of odd) emergencies.end(id, endedByPerson(sendingUserId, 'cancelled'));
  } else if (isEnd(message)) {
    const status = endedByPerson(message.lastUserToChangeCallType, 'downgraded');
    for (const { id } of meantBy(emergencies, message)) if (!emergencies.isHeld(id)) emergencies.end(id, status);
  }
}

export function isEnd(message: CallControlMessage): message is GroupCallEnd {
  return message.type in ENDED_TYPES;
}

/** In `rel13-draft` an END names its priority. In `standard` it is sure to mean only what its sender had raised. */
export function meantBy(emergencies: AirEmergencies, end: GroupCallEnd): Emergency<AirDescription>[] {
  const { groupId, callId, priorityId, lastCallTypeChangeTime: changedAt, lastUserToChangeCallType: userId } = end;
  const callType = ENDED_TYPES[end.type];
  const call = { callId, originatorId: end.originatingUserId };
  const named = emergencies.get(priorityIdOf(groupId, call, { callType, changedAt, changedBy: userId, priorityId }));
  // An END that bears a priority's own stamp is a radio's correction, and no person's.
  if (named?.stamp) return isDowngrade(end, named.stamp) ? [named] : [];
  return emergencies
    .unendedOf({ alarmKind: ALARM_KINDS[callType], groupId, userId })
    .filter(({ stamp, airCallId }) => airCallId === callId && (!stamp || isEndedBy(stamp, end)));
}
