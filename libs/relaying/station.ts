/** A relay runs a handset's procedures under rules of its own: those of `watch/`, and on a bridged group of `bridge/`. */
import { ownAlert } from '../calls/alert/own-alert.js';
import type { HandsetStates } from '../calls/handset.js';
import type { Machine } from '../calls/machine.js';
import type { GroupSettings } from '../calls/settings.js';
import { type MachineId, type Role, Station, type StationHost, type Transition } from '../calls/station.js';
import { type AlertWatch, bridgedAlertWatch } from './bridge/alert-mirror.js';
import { bridgedBroadcastWatch } from './bridge/broadcast-mirror.js';
import { bridgedGroupWatch } from './bridge/call-mirror.js';
import type { BridgeAction, BridgedMachine, Scene } from './bridge/scene.js';
import { privateWatch } from './watch/private-watch.js';
import type { GroupWatch } from './watch/watched-call.js';

export interface RelayStates extends Omit<HandsetStates, 'group' | 'heardAlert'> {
  group: GroupWatch;
  heardAlert: AlertWatch;
}

/** The other scenes of a group. There are none unless it is bridged. */
export type Elsewhere = (groupId: string) => readonly Scene[];

export class RelayStation extends Station<RelayStates> {
  constructor(
    groups: GroupSettings[],
    random: () => number,
    { elsewhere = () => [], ...host }: Partial<StationHost & { elsewhere: Elsewhere }> = {},
  ) {
    super(relayRole(elsewhere), groups, random, host);
  }

  mirror(groupId: string, action: BridgeAction, now: number): Transition<RelayStates> {
    return this.deliver(machineOf(groupId, action), action, now);
  }
}

function relayRole(elsewhere: Elsewhere): Role<RelayStates> {
  const bridged = <State, Input>({ idle, step }: BridgedMachine<State, Input>): Machine<State, Input> => ({
    idle,
    step: (state, input, context, others) => step(state, input, context, others, elsewhere(context.settings.groupId)),
  });
  return {
    group: bridged(bridgedGroupWatch),
    ownAlert,
    heardAlert: bridged(bridgedAlertWatch),
    broadcast: bridged(bridgedBroadcastWatch),
    private: privateWatch,
  };
}

function machineOf(groupId: string, action: BridgeAction): MachineId {
  switch (action.type) {
    case 'mirrorCall':
      return { kind: 'group', groupId, subject: '' };
    case 'mirrorAlert':
      return { kind: 'heardAlert', groupId, subject: action.userId };
    case 'mirrorBroadcast':
      return { kind: 'broadcast', groupId, subject: String(action.callId) };
  }
}
