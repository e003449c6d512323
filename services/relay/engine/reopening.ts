import type { Effect } from '../../../libs/calls/machine.js';
import { isProtected } from '../../../libs/calls/private/state.js';
import type { Instance } from '../../../libs/calls/station.js';
import { readSpeech } from '../../../libs/monp/sdp.js';
import type { RelayStates } from '../../../libs/relaying/station.js';

/**
 * The effect that reopens the media of a stored machine, if it had any. Somebody may be talking, so the relay comes
 * back as a late entrant even to a call of its own. The exception is its broadcast, in which nobody else may talk.
 */
export function reopening(machine: Instance<RelayStates>): Effect | undefined {
  const type = 'openMedia';
  if (machine.kind === 'group') {
    const { group } = machine.state;
    return group.name === 'S3' ? { type, sdp: group.call.sdp, role: 'terminating' } : undefined;
  }
  if (machine.kind === 'broadcast' && machine.state.name === 'B2') {
    const { sdp, own, mirrors } = machine.state.broadcast;
    return { type, sdp, role: own || mirrors ? 'originating' : 'terminating' };
  }
  if (machine.kind !== 'private') return undefined;
  const { state } = machine;
  if (state.name === 'P5' && state.sent > 0) return { type, sdp: state.offer, role: 'none' };
  if (state.name !== 'P4') return undefined;
  const hasFloor = state.call.useFloorControl && readSpeech(state.sdp, isProtected(state.call))?.floorPort;
  return { type, sdp: state.emergencySdp ?? state.sdp, role: hasFloor ? 'terminating' : 'none' };
}
