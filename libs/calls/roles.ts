/** The two kinds of client. A handset follows TS 24.379; a relay runs the same procedures under rules of its own. */
import { type HeardAlertState, heardAlert } from './alert/heard-alert.js';
import { type OwnAlertState, ownAlert } from './alert/own-alert.js';
import { groupCall } from './group/basic-control.js';
import type { GroupState } from './group/state.js';
import { alertWatch } from './relay/alert-watch.js';
import { groupWatch } from './relay/group-watch.js';
import type { GroupWatch } from './relay/watched-call.js';
import type { Role } from './station.js';

export interface HandsetStates {
  group: GroupState;
  ownAlert: OwnAlertState;
  heardAlert: HeardAlertState;
}

export const HANDSET: Role<HandsetStates> = { group: groupCall, ownAlert, heardAlert };

export interface RelayStates {
  group: GroupWatch;
  ownAlert: OwnAlertState;
  heardAlert: HeardAlertState;
}

export const RELAY: Role<RelayStates> = { group: groupWatch, ownAlert, heardAlert: alertWatch };
