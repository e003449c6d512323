import type { Command, Refusal, RefusalReason } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { CallType } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { RelayCommand } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Action } from '../../../libs/calls/station.js';
import type { GroupCallType } from '../../../libs/monp/messages.js';
import type { Engine } from './engine.js';
import { alertView, callView } from './views.js';

const REMEMBERED_OUTCOMES = 10_000;

const GROUP_CALL_TYPES: Partial<Record<CallType, GroupCallType>> = {
  CALL_TYPE_UNSPECIFIED: 'BASIC_GROUP_CALL',
  CALL_TYPE_BASIC: 'BASIC_GROUP_CALL',
  CALL_TYPE_IMMINENT_PERIL: 'IMMINENT_PERIL_GROUP_CALL',
  CALL_TYPE_EMERGENCY: 'EMERGENCY_GROUP_CALL',
};

function refusal(reason: RefusalReason, message: string): Refusal {
  return { reason, message };
}

/** Carries out the control room's commands, each at most once and never after its deadline. */
export class Commands {
  readonly #engine: Engine;
  readonly #outcomes = new Map<string, Promise<Refusal | undefined>>();

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  async run({ id, command, deadlineUptimeMs }: RelayCommand): Promise<Refusal | undefined> {
    const earlier = this.#outcomes.get(id);
    if (earlier) return earlier;
    if (performance.now() > deadlineUptimeMs) {
      return refusal('REFUSAL_REASON_DEADLINE_EXCEEDED', 'the command reached the relay too late, and did not run');
    }
    const outcome = this.#carryOut(command);
    this.#outcomes.set(id, outcome);
    const [oldest] = this.#outcomes.keys();
    if (oldest && this.#outcomes.size > REMEMBERED_OUTCOMES) this.#outcomes.delete(oldest);
    return outcome;
  }

  async #carryOut(command: Command | undefined): Promise<Refusal | undefined> {
    const action = this.#actionOf(command?.action);
    if ('reason' in action) return action;
    const refused = await this.#engine.act(action);
    return refused && refusal('REFUSAL_REASON_WRONG_STATE', refused.message);
  }

  #actionOf(command: Command['action']): Action | Refusal {
    if (!command || !('groupId' in command.value)) {
      return refusal('REFUSAL_REASON_INVALID_REQUEST', 'this relay does not know that command; it may need an upgrade');
    }
    const { groupId } = command.value;
    if (!this.#engine.station.serves(groupId)) {
      return refusal('REFUSAL_REASON_UNKNOWN_GROUP', 'this relay does not serve that group');
    }
    switch (command.$case) {
      case 'startCall': {
        const callType = GROUP_CALL_TYPES[command.value.callType];
        if (callType) return { type: 'startGroupCall', groupId, callType };
        return refusal('REFUSAL_REASON_INVALID_REQUEST', 'callType is not a type of group call');
      }
      case 'upgradeCall': {
        const callType = GROUP_CALL_TYPES[command.value.callType];
        if (callType && callType !== 'BASIC_GROUP_CALL') return { type: 'upgradeGroupCall', groupId, callType };
        return refusal('REFUSAL_REASON_INVALID_REQUEST', 'callType must be emergency or imminent peril');
      }
      case 'joinCall':
        return { type: 'acceptGroupCall', groupId };
      case 'leaveCall':
        return { type: 'releaseGroupCall', groupId };
      case 'downgradeCall':
        return this.#checkPriority(groupId, command.value.priorityId) ?? { type: 'downgradeGroupCall', groupId };
      case 'raiseAlert':
        return { type: 'raiseAlert', groupId };
      case 'cancelAlert':
        return this.#checkAlert(groupId, command.value.alertId) ?? { type: 'cancelAlert', groupId };
      default:
        return refusal(
          'REFUSAL_REASON_INVALID_REQUEST',
          'this relay does not know that command; it may need an upgrade',
        );
    }
  }

  #checkPriority(groupId: string, seen: string): Refusal | undefined {
    const priority = callView(this.#engine.placeOf(groupId), this.#engine.station.stateOf('group', groupId))?.priority;
    if (!priority || priority.id === seen) return undefined;
    return refusal('REFUSAL_REASON_CHANGED', 'the call now has another priority than the one named');
  }

  #checkAlert(groupId: string, seen: string): Refusal | undefined {
    const own = this.#engine.station.stateOf('ownAlert', groupId);
    const onlyOwn = "a radio's alert can be cancelled only at that radio";
    if (own.name === 'E1')
      return refusal('REFUSAL_REASON_WRONG_STATE', `the control room has no alert on this group; ${onlyOwn}`);
    if (alertView(this.#engine.placeOf(groupId), own.alert, 'own').id === seen) return undefined;
    return refusal('REFUSAL_REASON_CHANGED', `that is not the control room's present alert; ${onlyOwn}`);
  }
}
