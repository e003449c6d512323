import { expect, test } from 'vitest';
import { PrivateCall, Radio } from '../../../libs/api/monp/gateway/v1/picture.js';
import { startRig } from '../../../test/support/dispatcher-rig.js';
import { GROUP, USER } from '../../../test/support/scripted-relay.js';

const CALL = { startPrivateCall: { userId: USER } };
const entry = ($case, value) => ({ notice: { entry: { $case, value }, removed: false }, version: 0 });
const radio = (heardAt, more = {}) =>
  entry('radio', Radio.create({ userId: USER, address: '192.0.2.7', lastHeardAt: new Date(heardAt), ...more }));

/** North heard the radio before south did. */
async function start(limits = {}) {
  const rig = await startRig(undefined, limits);
  const [north, south] = [await rig.relay(), await rig.relay({ relayId: 'south' })];
  await north.picture([radio(1000)]);
  await south.picture([radio(2000)]);
  const actor = async (relay, command, options?) => {
    const reply = rig.command(command, options);
    await expect.poll(() => relay.commands).toHaveLength(1);
    relay.answer(relay.commands.pop());
    return (await reply).body.relayId;
  };
  return { rig, north, south, actor };
}

test('a private call goes through the relay named, or else the online one that heard the radio last', async () => {
  const { rig, north, south, actor } = await start();
  expect(await actor(south, CALL)).toBe('south');
  expect(await actor(north, CALL, { relayId: 'north' })).toBe('north');
  await rig.drop(south, 'south');
  expect(await actor(north, CALL)).toBe('north');
  await rig.drop(north);
  expect((await rig.command(CALL)).body.reason).toBe('REFUSAL_REASON_RELAY_OFFLINE');
});

test('a command on a private call goes to the relay that holds it', async () => {
  const { rig, north, actor } = await start();
  await north.picture([entry('privateCall', PrivateCall.create({ id: 'c', userId: USER }))]);
  expect((await rig.http(`/v1/private-calls?userId=${USER}`)).body.privateCalls).toMatchObject([{ relayId: 'north' }]);
  expect(await actor(north, { releasePrivateCall: { userId: USER, callId: 'c' } })).toBe('north');
});

test('a radio with no known address cannot be called', async () => {
  const { rig, north } = await start();
  await north.picture([radio(0, { userId: 'sip:silent@example.org', address: '' })]);
  for (const userId of ['sip:nobody@example.org', 'sip:silent@example.org']) {
    expect(await rig.command({ startPrivateCall: { userId } })).toMatchObject({
      status: 404,
      body: { reason: 'REFUSAL_REASON_UNKNOWN_RADIO', message: expect.stringContaining(userId) },
    });
  }
});

test('a broadcast is not started as a call', async () => {
  const { rig } = await start();
  const { body } = await rig.command({ startCall: { groupId: GROUP, callType: 'CALL_TYPE_BROADCAST' } });
  expect(body.message).toContain('start_broadcast');
});

test('past the limit the least recently heard radio leaves the picture, which a group filter does not hide', async () => {
  const { rig, north } = await start({ radiosPerRelay: 2 });
  await north.picture([radio(3000, { userId: 'b' }), radio(500, { userId: 'a' })]);
  expect(await rig.list('radios', '?relayId=north')).toMatchObject([{ userId: USER }, { userId: 'b' }]);
  const { notices } = await rig.subscribe({ picture: true, filter: { groupIds: [GROUP] } });
  expect(notices.filter((notice) => notice.entry?.$case === 'radio')).toHaveLength(3);
});
