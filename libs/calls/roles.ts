/** The two kinds of client. A handset follows TS 24.379; a relay runs the same procedures under rules of its own. */

import { type AlertWatch, bridgedAlertWatch } from '../relaying/bridge/alert-mirror.js';
import { bridgedBroadcastWatch } from '../relaying/bridge/broadcast-mirror.js';
import { bridgedGroupWatch } from '../relaying/bridge/call-mirror.js';
import { privateWatch } from '../relaying/watch/private-watch.js';
import type { GroupWatch } from '../relaying/watch/watched-call.js';
import { type HeardAlertState, heardAlert } from './alert/heard-alert.js';
import { type OwnAlertState, ownAlert } from './alert/own-alert.js';
import { broadcastCall } from './broadcast/control.js';
import type { BroadcastState } from './broadcast/state.js';
import { groupCall } from './group/basic-control.js';
import type { GroupState } from './group/state.js';
import { privateCall } from './private/basic-control.js';
import type { PrivateState } from './private/state.js';
import type { Role } from './station.js';

export interface HandsetStates {
  group: GroupState;
  ownAlert: OwnAlertState;
  heardAlert: HeardAlertState;
  broadcast: BroadcastState;
  private: PrivateState;
}

export const HANDSET: Role<HandsetStates> = {
  group: groupCall,
  ownAlert,
  heardAlert,
  broadcast: broadcastCall,
  private: privateCall,
};

export interface RelayStates extends Omit<HandsetStates, 'group' | 'heardAlert'> {
  group: GroupWatch;
  heardAlert: AlertWatch;
}

export const RELAY: Role<RelayStates> = {
  group: bridgedGroupWatch,
  ownAlert,
  heardAlert: bridgedAlertWatch,
  broadcast: bridgedBroadcastWatch,
  private: privateWatch,
};
