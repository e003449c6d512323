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
import type { RadioContext } from './context.js';
import { CommandRefused } from './errors.js';
import { peerAddress } from './options.js';

/** Returns once the exchange on air is over, so that the next line finds its outcome. */
export async function act(action: GroupScopedAction | PrivateAction, { radio, signal }: RadioContext): Promise<void> {
  const refusal = radio.act(action);
  if (refusal) throw new CommandRefused(refusal.message);
  await radio.settled(signal);
}

/** Whatever the state, the user ends up in a call of at least that type. */
export async function joinAs(callType: GroupCallType, context: RadioContext): Promise<void> {
  const { station, settings } = context.radio;
  const { name } = station.stateOf('group', settings.groupId);
  if (name === 'S4' || name === 'S5') {
    await act({ type: 'acceptGroupCall' }, context);
    if (callType !== 'BASIC_GROUP_CALL') context.radio.act({ type: 'upgradeGroupCall', callType });
  } else if (name === 'S3' && callType !== 'BASIC_GROUP_CALL') {
    await act({ type: 'upgradeGroupCall', callType }, context);
  } else await act({ type: 'startGroupCall', callType }, context);
}

/** The names of the states of the call machines. Each kind of machine has letters of its own. */
export function statesOf({ radio: { station } }: RadioContext): string[] {
  return [
    ...station.instances('group').flatMap(({ state }) => [state.name, typeStateOf(state)]),
    ...station.instances('broadcast').map(({ state }) => state.name),
    ...station.instances('private').flatMap(({ state }) => [state.name, privateTypeStateOf(state)]),
  ];
}

export async function placePrivateCall(context: RadioContext, words: string[]): Promise<void> {
  const { addresses, radio } = context;
  const { address: ownAddress, profile, service } = radio.settings;
  const has = (flag: string): boolean => words.some((word) => word.toLowerCase() === flag);
  const [id = addresses.defaultCallee, ip, extra] = words.filter(
    (word) => !/^(automatic|manual|emergency|clear)$/i.test(word),
  );
  if (id === undefined || isIP(id)) throw new ConfigError('expected the ID of the user to call');
  if (extra !== undefined) throw new ConfigError(`expected manual or emergency, got "${extra}"`);
  const userId = mcpttId('ID', id);
  const address = ip === undefined ? addresses.addressOf(userId) : peerAddress('IP', ip, familyOf(ownAddress));
  if (!address) throw new CommandRefused(`the address of ${userId} is not known; add it after the ID, or use --peer`);
  const commencement = has('manual') ? 'MANUAL' : 'AUTOMATIC';
  const callType = has('emergency') ? 'EMERGENCY_PRIVATE_CALL' : 'PRIVATE_CALL';
  const peer = { userId, address, profile, service };
  if (has('clear') && radio.requiresProtection)
    throw new CommandRefused('this radio was started with --security require');
  const keyOffer = has('clear') ? undefined : await radio.keyring?.offer(userId, has('emergency'));
  if (typeof keyOffer === 'string')
    throw new CommandRefused(`the call cannot be protected: ${SECURITY_FAILURES[keyOffer]}`);
  context.signal.throwIfAborted();
  return act({ type: 'startPrivateCall', peer, commencement, callType, keyOffer }, context);
}

/** A handset has one private call at a time. Empty if it has none. */
function peerIdOf({ radio }: RadioContext): string {
  return radio.station.instances('private').find(({ state }) => isLive(state))?.subject ?? '';
}

export function actOnPrivateCall(command: PrivateCommand, context: RadioContext): Promise<void> {
  const peerId = peerIdOf(context);
  if (peerId === '') throw new CommandRefused('there is no private call');
  return act({ ...command, peerId }, context);
}

export function hangUp(context: RadioContext): Promise<void> {
  const ringing = isRinging(context.radio.station.stateOf('private', '', peerIdOf(context)));
  return actOnPrivateCall({ type: ringing ? 'rejectPrivateCall' : 'releasePrivateCall' }, context);
}
