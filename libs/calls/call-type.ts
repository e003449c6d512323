import type { CallType } from '../monp/messages.js';
import { knowsCall } from './group/state.js';
import type { HandsetStates, RelayStates } from './roles.js';
import type { Instance } from './station.js';

/** The type that a machine's call has now, which floor control must follow. Undefined if it has no call. */
export function callTypeOf(machine: Instance<HandsetStates> | Instance<RelayStates>): CallType | undefined {
  switch (machine.kind) {
    case 'group': {
      const group = 'group' in machine.state ? machine.state.group : machine.state;
      return knowsCall(group) ? group.control.stamp.callType : undefined;
    }
    case 'broadcast':
      return machine.state.name === 'B1' ? undefined : 'BROADCAST_GROUP_CALL';
    case 'private':
      if (machine.state.name === 'P0') return undefined;
      return machine.state.call.emergency ? 'EMERGENCY_PRIVATE_CALL' : 'PRIVATE_CALL';
    default:
      return undefined;
  }
}
