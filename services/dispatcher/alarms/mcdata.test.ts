import { expect, test } from 'vitest';
import { EmergencyRecord } from '../../../libs/api/monp/gateway/v1/emergencies.js';
import { Group, Radio } from '../../../libs/api/monp/gateway/v1/picture.js';
import { startRig } from '../../../test/support/dispatcher-rig.js';
import { GROUP, USER } from '../../../test/support/scripted-relay.js';
import { startSecureRig } from '../../../test/support/secure-rig.js';

const ALERT = { id: 'r', kind: 'KIND_ALERT', groupId: GROUP, userId: USER, onAir: 'ON_AIR_LIVE', raisings: 1 };

async function report(relay, fields) {
  const records = [EmergencyRecord.create({ ...ALERT, ...fields })];
  relay.send({ $case: 'emergencies', value: { serial: 1, uptimeMs: 0, records, completes: false } });
  await relay.mark();
}

function move(relay, latitude, at, more = {}) {
  const position = { latitude, longitude: 1 };
  const value = Radio.create({ userId: USER, lastGroupId: GROUP, position, positionAt: new Date(at), ...more });
  return relay.picture([{ notice: { entry: { $case: 'radio', value }, removed: false }, version: 0 }]);
}

test("an open alarm shows its user's newest position, from any relay, with no event and no new revision", async () => {
  const rig = await startRig(undefined);
  const [north, south] = [await rig.relay({ sendsEmergencies: true }), await rig.relay({ relayId: 'south' })];
  const early = await rig.subscribe({ picture: true });
  await move(south, 1, 1000);
  await report(north, { raisedAtMs: 2000, location: Buffer.from('geo:2,1') });
  const at = (latitude, time) => ({
    revision: 1,
    position: { latitude },
    positionAt: new Date(time).toISOString().replace('.000', ''),
  });
  const [alarm] = await rig.list('alarms');
  expect(alarm).toMatchObject(at(2, 2000));

  await move(south, 4, 4000);
  await move(north, 3, 3000);
  expect(await rig.list('alarms')).toMatchObject([at(4, 4000)]);
  expect((await rig.http(`/v1/alarms/${alarm.id}`)).body).toMatchObject(at(4, 4000));
  const latitudes = ({ notices }) =>
    notices.flatMap(({ entry }) => (entry.$case === 'alarm' ? entry.value.position.latitude : []));
  await expect.poll(() => latitudes(early)).toEqual([2, 4]);
  expect(latitudes(await rig.subscribe({ picture: true }))).toEqual([4]);
  expect(await rig.events('alarmChanged')).toEqual([]);

  await report(north, { version: 2, location: Buffer.from('geo:5,1') });
  expect(await rig.list('alarms')).toMatchObject([{ position: { latitude: 5 } }]);
});

test.each([
  ['of a radio that is on another group', { lastGroupId: 'other' }],
  [
    'or status that was sent to another group',
    { positionGroupId: 'other', status: { name: '12.345' }, statusGroupId: 'other' },
  ],
])('a token is not given a position %s', async (_, elsewhere) => {
  const rig = await startSecureRig();
  const fire = await rig.token('fire', '--role', 'viewer', '--group', GROUP);
  const relay = await rig.relay({ sendsEmergencies: true, groups: [GROUP, 'other'].map((id) => Group.create({ id })) });
  await report(relay, {});
  await move(relay, 12.345, 1000, elsewhere);
  const [alarm] = (await rig.http('/v1/alarms', rig.operator)).body.alarms;
  expect(alarm.position).toMatchObject({ latitude: 12.345 });
  const lists = [await rig.http('/v1/alarms', fire), await rig.http(`/v1/alarms/${alarm.id}`, fire)];
  for (const seen of [
    ...lists.map(({ body }) => JSON.stringify(body)),
    (await rig.stream(fire, '?picture=true')).text,
  ]) {
    expect(seen).toContain(alarm.id);
    expect(seen).not.toContain('12.345');
  }
  expect(JSON.stringify((await rig.http('/v1/radios', fire)).body)).not.toContain('12.345');
});

test('each status that raises an alarm sounds it once, however many relays hear it, and it can be closed', async () => {
  const rig = await startRig(undefined);
  const [north, south] = await Promise.all(
    ['north', 'south'].map((relayId) => rig.relay({ relayId, sendsEmergencies: true })),
  );
  const status = (id, name) => ({
    id,
    kind: 'KIND_STATUS',
    groupId: '',
    onAir: 'ON_AIR_CONTACT_LOST',
    status: { name },
  });
  const act = async (action) => {
    const [{ id: alarmId, revision }] = await rig.list('alarms');
    expect((await rig.command({ [action]: { alarmId, revision } })).status).toBe(200);
  };
  await report(north, status('1', 'Mayday'));
  expect(await rig.list('alarms')).toMatchObject([
    { reason: 'REASON_RAISED', handling: 'HANDLING_NEW', status: { name: 'Mayday' } },
  ]);
  await act('takeAlarm');
  await report(south, status('1', 'Mayday'));
  expect(await rig.list('alarms')).toMatchObject([{ handling: 'HANDLING_TAKEN' }]);
  await report(south, { ...status('2', 'Trapped'), version: 2 });
  expect(await rig.list('alarms')).toMatchObject([
    { reason: 'REASON_RAISED_AGAIN', handling: 'HANDLING_NEW', status: { name: 'Trapped' } },
  ]);
  await act('closeAlarm');
  await report(south, { ...status('2', 'Trapped'), version: 3, onAir: 'ON_AIR_ENDED_BY_PERSON' });
  expect(await rig.list('alarms')).toEqual([]);
  await report(north, { ...status('3', 'Mayday'), version: 3 });
  expect(await rig.list('alarms')).toMatchObject([{ reason: 'REASON_RAISED' }]);
});
