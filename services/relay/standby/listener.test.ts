import { expect, test } from 'vitest';
import { decode } from '../../../libs/monp/decode.js';
import { encode } from '../../../libs/monp/encode.js';
import { lve, octets, STATUS, sds } from '../../../test/support/mcdata.js';
import { DISPATCH, FIRE_1 } from '../../../test/support/raw-radio.js';
import { relayConfig } from '../config/config.js';
import { StandbyListener } from './listener.js';

const KEYS = { id: 'north', userId: DISPATCH, address: '127.0.0.1', dispatcher: '127.0.0.1:1', groups: [FIRE_1] };

test('a standby needs a Redis that it can share', () => {
  expect(relayConfig.safeParse({ ...KEYS, standby: true }).error?.issues).toMatchObject([{ path: ['standby'] }]);
});

test("a standby keeps only the radios' alerts and cancels that the holder has not acknowledged", () => {
  const overheard = new StandbyListener(relayConfig.parse(KEYS));
  const hear = (suffix: string, originatingUserId: string, sendingUserId = originatingUserId) => {
    const more = suffix ? { sendingUserId } : { organizationName: 'Fire' };
    const message = { type: `GROUP_EMERGENCY_ALERT${suffix}`, groupId: FIRE_1.id, originatingUserId, ...more };
    overheard.hear({ bytes: encode(message, 'standard'), source: '127.0.0.2', groupAddress: FIRE_1.address });
  };
  for (const userId of ['saved', 'over', 'missed', DISPATCH]) hear('', userId);
  hear('_ACK', 'saved', DISPATCH);
  hear('_ACK', 'missed', 'another radio');
  for (const userId of ['over', 'missed']) hear('_CANCEL', userId);
  hear('_CANCEL_ACK', 'over', DISPATCH);
  expect(overheard.take(performance.now()).map(({ bytes }) => decode(bytes, 'standard').message)).toMatchObject([
    { type: 'GROUP_EMERGENCY_ALERT', originatingUserId: 'missed' },
    { type: 'GROUP_EMERGENCY_ALERT_CANCEL', originatingUserId: 'missed' },
  ]);
  hear('', 'long ago');
  expect(overheard.take(performance.now() + 5000)).toEqual([]);
});

test('a standby keeps the odd calls for help, which the holder never acknowledges', () => {
  const overheard = new StandbyListener(relayConfig.parse(KEYS));
  const alert = { type: 'GROUP_EMERGENCY_ALERT', groupId: FIRE_1.id, originatingUserId: 'a', organizationName: 'F' };
  const odd = [encode(alert, 'standard').subarray(0, -3), encode({ ...alert, groupId: 'unserved' }, 'standard')];
  for (const bytes of [...odd, Buffer.of(1, 2, 3)])
    overheard.hear({ bytes, source: '127.0.0.2', groupAddress: FIRE_1.address });
  expect(overheard.take(performance.now()).map(({ bytes }) => bytes)).toEqual(odd);
});

test("a standby keeps a status that raises an alarm beside its user's latest calm one", () => {
  const overheard = new StandbyListener(relayConfig.parse({ ...KEYS, alarmStatuses: [9] }));
  const statuses = [9, 1, 2].map((id) => octets(sds('a', `7b ${lve(FIRE_1.id)}`, [STATUS(id)])));
  for (const bytes of statuses) overheard.hear({ bytes, source: '127.0.0.2', groupAddress: FIRE_1.address });
  expect(overheard.take(performance.now()).map(({ bytes }) => bytes)).toEqual([statuses[0], statuses[2]]);
});
