/** What can be asked of a machine whether it is a handset's or a relay's. */

import { knowsCall, typeStateOf } from '../calls/group/state.js';
import type { HandsetStates } from '../calls/handset.js';
import { privateTypeStateOf } from '../calls/private/state.js';
import type { Instance, Transition } from '../calls/station.js';
import type { Trace } from '../floor/trace.js';
import type { CallType } from '../monp/messages.js';
import type { RelayStates } from './station.js';

export type AnyTransition = Transition<HandsetStates> | Transition<RelayStates>;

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

/** Undefined if the machine ignored its input. It holds no part of a message, so no key or position. */
export function traceOf(transition: AnyTransition): Trace | undefined {
  const { before, input = '', state, effects, refusal, clauses = [] } = transition;
  if (state === before && effects.length === 0 && !refusal) return undefined;
  return { from: nameOf(before), input, to: nameOf(state), clauses, refused: refusal?.code };
}

/** Basic call control's state and, within a call, that of call type control: "S3/T1". */
function nameOf(state: AnyTransition['state']): string {
  const own = 'group' in state ? state.group : state;
  if (own.name === 'S3') return `S3/${typeStateOf(own)}`;
  return own.name === 'P4' ? `P4/${privateTypeStateOf(own)}` : own.name;
}
