import { knowsCall } from '../../../libs/calls/group/state.js';
import { isLive } from '../../../libs/calls/private/state.js';
import type { SoftRadio } from '../../radio/soft-radio.js';
import type { AddressBook } from './address-book.js';
import { CALL_TYPES, describeAlert, describePrivate } from './narration.js';

const MEANINGS = {
  S1: 'no call',
  S2: 'looking for a call',
  S3: 'in',
  S4: 'offered',
  S5: 'offered',
  S6: 'staying out of',
  S7: 'no call',
  B2: 'in',
  B3: 'offered',
  B4: 'staying out of',
  P2: 'placing',
  P3: 'releasing',
  P4: 'in',
  P5: 'offered',
  E1: 'not raised',
  E2: 'RAISED',
};

export function identity({ settings }: SoftRadio): string {
  const { userId, address, groupId, groupAddress, profile, service } = settings;
  return `${userId} at ${address}, in ${groupId} at ${groupAddress} (${profile}, ${service})`;
}

/** Each line ends in the state's name in TS 24.379. */
export function status(radio: SoftRadio, addresses: AddressBook): string[] {
  const { station, settings } = radio;
  const line = (topic: string, { name }: { name: keyof typeof MEANINGS }, what = ''): string =>
    `${topic}: ${MEANINGS[name]}${what && ` ${what}`} [${name}]`;
  const group = station.stateOf('group', settings.groupId);
  const call = knowsCall(group)
    ? `${CALL_TYPES[group.control.stamp.callType]}, started by ${group.call.originatorId}`
    : '';
  return [
    `radio: ${identity(radio)}`,
    line('group', group, call),
    line('alert', station.stateOf('ownAlert', settings.groupId)),
    ...station
      .instances('broadcast')
      .flatMap(({ state }) =>
        state.name === 'B1' ? [] : line('broadcast', state, `a broadcast by ${state.broadcast.originatorId}`),
      ),
    ...station
      .instances('private')
      .flatMap(({ state }) => (isLive(state) ? line('private', state, describePrivate(state.call)) : [])),
    ...station
      .instances('heardAlert')
      .flatMap(({ state }) => ('alert' in state ? `alert heard: ${describeAlert(state.alert)}` : [])),
    ...addresses.userIds.map((userId) => `peer: ${userId} at ${addresses.addressOf(userId)}`),
  ];
}
