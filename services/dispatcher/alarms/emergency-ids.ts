import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Priority } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { AlarmSubject } from './alarm-state.js';

type Named = AlarmSubject & { id: string };

/** The emergency records that an event tells of: at most two. */
export function emergenciesIn({ kind, groupId, userId, urgent }: Event): Named[] {
  const ofPriority = (priority: Priority | undefined): Named[] => {
    if (!priority) return [];
    const isPeril = priority.callType === 'CALL_TYPE_IMMINENT_PERIL';
    const { id, raisedBy: userId } = priority;
    return [{ id, kind: isPeril ? 'KIND_IMMINENT_PERIL_CALL' : 'KIND_EMERGENCY_CALL', groupId, userId }];
  };
  const ofPrivateCall = (id = ''): Named[] => [{ id, kind: 'KIND_PRIVATE_EMERGENCY', groupId, userId }];
  if (!urgent) return [];
  switch (kind?.$case) {
    case 'alertRaised':
    case 'alertLapsed':
    case 'alertCancelled':
      return [{ id: kind.value.id, kind: 'KIND_ALERT', groupId, userId: kind.value.userId }];
    case 'callStarted':
    case 'priorityRaised':
    case 'priorityEnded':
    case 'outrankedPriorityHeard':
      return ofPriority(kind.value.priority);
    case 'callEnded':
      return ofPriority(kind.value.call?.priority);
    case 'callMerged':
      return [kind.value.absorbed, kind.value.call].flatMap((call) => ofPriority(call?.priority));
    case 'privateCallRequested':
    case 'privateEmergencyRaised':
      return ofPrivateCall(kind.value.id);
    case 'privateCallMoved':
    case 'privateEmergencyRefused':
    case 'privateEmergencyEnded':
    case 'privateCallEnded':
      return ofPrivateCall(kind.value.call?.id);
    default:
      return [];
  }
}
