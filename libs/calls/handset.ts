/** The machines of a client that follows TS 24.379. */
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
