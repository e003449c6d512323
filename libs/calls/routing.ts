/** Which of a client's machines a message or an action belongs to. */
import type { CallControlMessage, PrivateCallMessage } from '../monp/messages.js';
import type { HeardAlertInput } from './alert/heard-alert.js';
import type { AlertAction, OwnAlertInput } from './alert/own-alert.js';
import { allows } from './authorisation.js';
import { type BroadcastAction, type BroadcastInput, type BroadcastState, MAX_BROADCASTS } from './broadcast/state.js';
import type { GroupAction, GroupInput } from './group/state.js';
import type { Sender } from './input.js';
import type { Peer, PrivateCommand, PrivateInput, PrivateNotice, StartPrivateCall } from './private/state.js';
import type { GroupSettings } from './settings.js';

export interface Inputs {
  group: GroupInput;
  ownAlert: OwnAlertInput;
  heardAlert: HeardAlertInput;
  broadcast: BroadcastInput;
  private: PrivateInput;
}

export type Kind = keyof Inputs;

export interface MachineId<K extends Kind = Kind> {
  kind: K;
  /** Empty for a private call. */
  groupId: string;
  /** Tells apart machines of one kind: the user whose alert it is, a broadcast's call identifier, or the peer. */
  subject: string;
}

export type MachineInput<K extends Kind = Kind> = { [P in K]: MachineId<P> & { input: Inputs[P] } }[K];

export type GroupScopedAction = GroupAction | AlertAction | BroadcastAction;
export type PrivateAction = StartPrivateCall | ((PrivateCommand | PrivateNotice) & { peerId: string });

/** What routing knows of a station on one group. */
export interface GroupView {
  settings: GroupSettings;
  inEmergency: boolean;
  /** Oldest first. */
  broadcasts(): BroadcastState[];
}

export function nameOfInput(input: Inputs[Kind]): string {
  if (input.type === 'received') return input.message.type;
  return input.type === 'expired' ? input.timer : input.type;
}

export function routeGroupMessage(
  message: Exclude<CallControlMessage, PrivateCallMessage>,
  sender: Sender,
  { settings: { groupId, userId }, broadcasts }: GroupView,
): MachineInput | undefined {
  const type = 'received';
  switch (message.type) {
    case 'GROUP_CALL_BROADCAST':
    case 'GROUP_CALL_BROADCAST_END': {
      const known = broadcasts().map(callIdOf);
      if (known.length >= MAX_BROADCASTS && !known.includes(message.callId)) return undefined;
      return { kind: 'broadcast', groupId, subject: String(message.callId), input: { type, message, sender } };
    }
    case 'GROUP_EMERGENCY_ALERT':
    case 'GROUP_EMERGENCY_ALERT_CANCEL':
      return { kind: 'heardAlert', groupId, subject: message.originatingUserId, input: { type, message, sender } };
    case 'GROUP_EMERGENCY_ALERT_ACK':
      if (message.originatingUserId !== userId) return undefined;
      return { kind: 'ownAlert', groupId, subject: '', input: { type, message, sender } };
    case 'GROUP_EMERGENCY_ALERT_CANCEL_ACK':
      return undefined;
    default:
      return { kind: 'group', groupId, subject: '', input: { type, message, sender } };
  }
}

export function routeGroupAction(action: GroupScopedAction, view: GroupView, random: () => number): MachineInput {
  const { groupId } = view.settings;
  switch (action.type) {
    case 'raiseAlert':
    case 'cancelAlert':
      return { kind: 'ownAlert', groupId, subject: '', input: action };
    case 'startBroadcast': {
      const callId = idToBroadcastUnder(view.broadcasts(), random);
      return { kind: 'broadcast', groupId, subject: String(callId), input: { type: action.type, callId } };
    }
    case 'acceptBroadcast':
    case 'rejectBroadcast':
    case 'releaseBroadcast': {
      const callId = action.callId ?? callIdOf(broadcastMeantBy(action, view.broadcasts()));
      return { kind: 'broadcast', groupId, subject: String(callId ?? ''), input: { type: action.type } };
    }
    case 'startGroupCall': {
      // 10.2.3.4.2 step 1: every call of a user in emergency is an emergency call, if the group allows them.
      const implied = view.inEmergency && allows(view.settings, 'groupEmergencyCall');
      const callType = implied ? 'EMERGENCY_GROUP_CALL' : action.callType;
      return { kind: 'group', groupId, subject: '', input: { type: action.type, callType } };
    }
    default:
      return { kind: 'group', groupId, subject: '', input: action };
  }
}

/** The other user, or undefined if the message is not for `userId`. An upgrade swaps the roles, so either will do. */
export function peerIdOf({ type, callerId, calleeId }: PrivateCallMessage, userId: string): string | undefined {
  if (callerId === calleeId) return undefined;
  if (calleeId === userId) return callerId;
  return callerId === userId && type !== 'PRIVATE_CALL_SETUP_REQUEST' ? calleeId : undefined;
}

export function privateMachineOf(peer: Pick<Peer, 'userId'>): MachineId<'private'> {
  return { kind: 'private', groupId: '', subject: peer.userId };
}

/** A free identifier, unless the user is broadcasting: that machine then refuses a second start. */
function idToBroadcastUnder(broadcasts: BroadcastState[], random: () => number): number {
  const own = callIdOf(broadcasts.find(isOwn));
  if (own !== undefined) return own;
  const taken = broadcasts.map(callIdOf);
  let callId = Math.floor(random() * 65_536);
  while (taken.includes(callId)) callId = (callId + 1) % 65_536;
  return callId;
}

function broadcastMeantBy({ type }: BroadcastAction, broadcasts: BroadcastState[]): BroadcastState | undefined {
  const first = (wanted: BroadcastState['name']): BroadcastState | undefined =>
    broadcasts.find(({ name }) => name === wanted);
  return type === 'releaseBroadcast' ? (broadcasts.find(isOwn) ?? first('B2')) : (first('B3') ?? first('B4'));
}

function isOwn(state: BroadcastState): boolean {
  return state.name !== 'B1' && state.broadcast.own;
}

function callIdOf(state: BroadcastState | undefined): number | undefined {
  return state && state.name !== 'B1' ? state.broadcast.callId : undefined;
}
