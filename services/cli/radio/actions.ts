/** From what a user asks for to the actions of the machines. */
import { isIP } from 'node:net';
import { familyOf } from '../../../libs/air/addresses.js';
import { typeStateOf } from '../../../libs/calls/group/state.js';
import { SECURITY_FAILURES } from '../../../libs/calls/private/protection.js';
import { isLive, isRinging, type PrivateCommand, privateTypeStateOf } from '../../../libs/calls/private/state.js';
import type { GroupScopedAction, PrivateAction } from '../../../libs/calls/routing.js';
import { ConfigError } from '../../../libs/config/user-file.js';
import type { GroupCallType } from '../../../libs/monp/messages.js';
import { mcpttId } from '../options.js';
import { peerAddress } from './options.js';
import { Refused, type Session } from './session.js';

/** Returns once the exchange on air is over, so that the next line finds its outcome. */
export async function act(action: GroupScopedAction | PrivateAction, { radio, signal }: Session): Promise<void> {
  const refusal = radio.act(action);
  if (refusal) throw new Refused(refusal.message);
  await radio.settled(signal);
}

/** Whatever the state, the user ends up in a call of at least that type. */
export async function joinAs(callType: GroupCallType, session: Session): Promise<void> {
  const { station, settings } = session.radio;
  const { name } = station.stateOf('group', settings.groupId);
  if (name === 'S4' || name === 'S5') {
    await act({ type: 'acceptGroupCall' }, session);
    if (callType !== 'BASIC_GROUP_CALL') session.radio.act({ type: 'upgradeGroupCall', callType });
  } else if (name === 'S3' && callType !== 'BASIC_GROUP_CALL') {
    await act({ type: 'upgradeGroupCall', callType }, session);
  } else await act({ type: 'startGroupCall', callType }, session);
}

/** The names of the states of the call machines. Each kind of machine has letters of its own. */
export function statesOf({ radio: { station } }: Session): string[] {
  return [
    ...station.instances('group').flatMap(({ state }) => [state.name, typeStateOf(state)]),
    ...station.instances('broadcast').map(({ state }) => state.name),
    ...station.instances('private').flatMap(({ state }) => [state.name, privateTypeStateOf(state)]),
  ];
}

export async function placePrivateCall(session: Session, words: string[]): Promise<void> {
  const { addresses, radio } = session;
  const { address: ownAddress, profile, service } = radio.settings;
  const has = (flag: string): boolean => words.some((word) => word.toLowerCase() === flag);
  const [id = addresses.defaultCallee, ip, extra] = words.filter(
    (word) => !/^(automatic|manual|emergency|clear)$/i.test(word),
  );
  if (id === undefined || isIP(id)) throw new ConfigError('expected the ID of the user to call');
  if (extra !== undefined) throw new ConfigError(`expected manual or emergency, got "${extra}"`);
  const userId = mcpttId('ID', id);
  const address = ip === undefined ? addresses.addressOf(userId) : peerAddress('IP', ip, familyOf(ownAddress));
  if (!address) throw new Refused(`the address of ${userId} is not known; add it after the ID, or use --peer`);
  const commencement = has('manual') ? 'MANUAL' : 'AUTOMATIC';
  const callType = has('emergency') ? 'EMERGENCY_PRIVATE_CALL' : 'PRIVATE_CALL';
  const peer = { userId, address, profile, service };
  if (has('clear') && radio.requiresProtection) throw new Refused('this radio was started with --security require');
  const keyOffer = has('clear') ? undefined : await radio.keyring?.offer(userId, has('emergency'));
  if (typeof keyOffer === 'string') throw new Refused(`the call cannot be protected: ${SECURITY_FAILURES[keyOffer]}`);
  session.signal.throwIfAborted();
  return act({ type: 'startPrivateCall', peer, commencement, callType, keyOffer }, session);
}

/** A handset has one private call at a time. Empty if it has none. */
function peerIdOf({ radio }: Session): string {
  return radio.station.instances('private').find(({ state }) => isLive(state))?.subject ?? '';
}

export function actOnPrivateCall(command: PrivateCommand, session: Session): Promise<void> {
  const peerId = peerIdOf(session);
  if (peerId === '') throw new Refused('there is no private call');
  return act({ ...command, peerId }, session);
}

export function hangUp(session: Session): Promise<void> {
  const ringing = isRinging(session.radio.station.stateOf('private', '', peerIdOf(session)));
  return actOnPrivateCall({ type: ringing ? 'rejectPrivateCall' : 'releasePrivateCall' }, session);
}
