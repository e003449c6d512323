/** What a command on a group asks of the station, provided that what it names is still there. */
import type { Command, Refusal } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { CallType } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Action } from '../../../libs/calls/station.js';
import type { GroupCallType } from '../../../libs/monp/messages.js';
import { refusal } from '../../../libs/site/refusal.js';
import type { Engine } from '../engine/engine.js';
import { alertView, broadcastView, callView } from '../views/views.js';

type GroupCommand = Exclude<
  Extract<NonNullable<Command['action']>, { value: { groupId: string } }>,
  { $case: 'closeAlert' | 'takeAlarm' | 'closeAlarm' | 'markMessagesRead' | 'sendMessage' }
>;

const GROUP_CALL_TYPES: Partial<Record<CallType, GroupCallType>> = {
  CALL_TYPE_UNSPECIFIED: 'BASIC_GROUP_CALL',
  CALL_TYPE_BASIC: 'BASIC_GROUP_CALL',
  CALL_TYPE_IMMINENT_PERIL: 'IMMINENT_PERIL_GROUP_CALL',
  CALL_TYPE_EMERGENCY: 'EMERGENCY_GROUP_CALL',
};

export function groupActionOf(command: GroupCommand, engine: Engine): Action | Refusal {
  const { groupId } = command.value;
  if (!engine.station.serves(groupId)) return refusal('UNKNOWN_GROUP', 'this relay does not serve that group');
  switch (command.$case) {
    case 'startCall': {
      const callType = GROUP_CALL_TYPES[command.value.callType];
      if (callType) return { type: 'startGroupCall', groupId, callType };
      return refusal('INVALID_REQUEST', 'callType is not a type of group call');
    }
    case 'upgradeCall': {
      const callType = GROUP_CALL_TYPES[command.value.callType];
      if (callType && callType !== 'BASIC_GROUP_CALL') return { type: 'upgradeGroupCall', groupId, callType };
      return refusal('INVALID_REQUEST', 'callType must be emergency or imminent peril');
    }
    case 'joinCall':
      return { type: 'acceptGroupCall', groupId };
    case 'leaveCall':
      return { type: 'releaseGroupCall', groupId };
    case 'downgradeCall':
      return checkPriority(engine, groupId, command.value.priorityId) ?? { type: 'downgradeGroupCall', groupId };
    case 'raiseAlert':
    case 'startBroadcast':
      return { type: command.$case, groupId };
    case 'cancelAlert':
      return checkAlert(engine, groupId, command.value.alertId) ?? { type: 'cancelAlert', groupId };
    case 'endBroadcast':
      return checkBroadcast(engine, groupId, command.value.callId) ?? { type: 'releaseBroadcast', groupId };
  }
}

function checkPriority(engine: Engine, groupId: string, seen: string): Refusal | undefined {
  const priority = callView(engine.placeOf(groupId), engine.station.stateOf('group', groupId))?.priority;
  if (!priority || priority.id === seen) return undefined;
  return refusal('CHANGED', 'the call now has another priority than the one named');
}

function checkAlert(engine: Engine, groupId: string, seen: string): Refusal | undefined {
  const own = engine.station.stateOf('ownAlert', groupId);
  const onlyOwn = "a radio's alert can be cancelled only at that radio";
  if (own.name === 'E1') return refusal('WRONG_STATE', `the control room has no alert on this group; ${onlyOwn}`);
  if (alertView(engine.placeOf(groupId), own.alert, 'own').id === seen) return undefined;
  return refusal('CHANGED', `that is not the control room's present alert; ${onlyOwn}`);
}

function checkBroadcast(engine: Engine, groupId: string, seen: string): Refusal | undefined {
  const [own] = engine.station
    .instances('broadcast')
    .flatMap((each) => (each.groupId === groupId && each.state.name !== 'B1' ? each.state.broadcast : []))
    .filter((broadcast) => broadcast.own);
  const onlyOwn = "a radio's broadcast can be ended only at that radio";
  if (!own) return refusal('WRONG_STATE', `the control room has no broadcast on this group; ${onlyOwn}`);
  if (broadcastView(engine.placeOf(groupId), own).id === seen) return undefined;
  return refusal('CHANGED', `that is not the control room's present broadcast; ${onlyOwn}`);
}
