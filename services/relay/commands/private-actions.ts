/** What a command on a private call asks of the station, provided that the call is still the one that was seen. */
import type { Command, Refusal, StartPrivateCall } from '../../../libs/api/monp/gateway/v1/commands.js';
import { isLive, isRinging } from '../../../libs/calls/private/state.js';
import type { Action } from '../../../libs/calls/station.js';
import { refusal } from '../../../libs/site/refusal.js';
import type { Engine } from '../engine/engine.js';
import type { RadioDirectory } from '../radios/directory.js';
import { reachableAddressOf } from '../radios/reachable.js';
import { emergencyId, privateCallId } from '../views/private-views.js';

type PrivateCommand = Extract<NonNullable<Command['action']>, { $case: `${string}PrivateCall` }>;

export function isPrivateCommand(command: NonNullable<Command['action']>): command is PrivateCommand {
  return 'userId' in command.value;
}

export function privateActionOf(command: PrivateCommand, engine: Engine, directory: RadioDirectory): Action | Refusal {
  if (command.$case === 'startPrivateCall') return startOf(command.value, directory);
  const { userId: peerId, callId } = command.value;
  const { relayId } = engine.placeOf('');
  const state = engine.station.stateOf('private', '', peerId);
  if (!isLive(state)) return refusal('WRONG_STATE', 'this relay has no private call with that radio');
  if (privateCallId(relayId, state.call) !== callId) {
    return refusal('CHANGED', 'the private call with that radio is now another than the one named');
  }
  switch (command.$case) {
    case 'answerPrivateCall':
      return { type: 'acceptPrivateCall', peerId };
    case 'releasePrivateCall':
      return { type: isRinging(state) ? 'rejectPrivateCall' : 'releasePrivateCall', peerId };
    case 'downgradePrivateCall':
      if (state.call.emergency && emergencyId(relayId, state.call) !== command.value.emergencyId) {
        return refusal('CHANGED', 'the call now has another emergency than the one named');
      }
      return { type: command.$case, peerId };
    default:
      return { type: command.$case, peerId };
  }
}

function startOf({ userId, manual, emergency }: StartPrivateCall, directory: RadioDirectory): Action | Refusal {
  const address = reachableAddressOf(userId, directory);
  if (typeof address !== 'string') return address;
  return {
    type: 'startPrivateCall',
    peer: { userId, address, ...directory.dialectOf(userId) },
    commencement: manual ? 'MANUAL' : 'AUTOMATIC',
    callType: emergency ? 'EMERGENCY_PRIVATE_CALL' : 'PRIVATE_CALL',
  };
}
