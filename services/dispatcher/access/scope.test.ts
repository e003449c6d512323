import { expect, test } from 'vitest';
import { SubscribeRequest } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { EmergencyRecord } from '../../../libs/api/monp/gateway/v1/emergencies.js';
import { Group, PrivateCall, Radio } from '../../../libs/api/monp/gateway/v1/picture.js';
import { aCall, alertEvent, anAlert, change, eventRecord, GROUP } from '../../../test/support/scripted-relay.js';
import { startSecureRig } from '../../../test/support/secure-rig.js';

/** Whatever the token must not learn of has "secret" in it. */
const OTHER = 'sip:secret-1@example.org';
const [OWN_GROUP, OTHER_GROUP] = [Group.create({ id: GROUP }), Group.create({ id: OTHER, name: 'secret name' })];
const entry = ($case, value) => ({ notice: { entry: { $case, value }, removed: false }, version: 0 });
const radio = (userId, lastGroupId) => entry('radio', Radio.create({ userId, lastGroupId, address: '192.0.2.7' }));

async function scene() {
  const rig = await startSecureRig();
  return { rig, fire: await rig.token('fire', '--role', 'operator', '--group', GROUP) };
}

/** One relay that the token's group shares with another, and one that is the other's alone. */
async function play(rig) {
  const far = await rig.relay({ relayId: 'secret-relay', groups: [OTHER_GROUP] });
  const shared = await rig.relay({ groups: [OWN_GROUP, OTHER_GROUP] });
  const alert = anAlert({ groupId: OTHER, userId: 'secret-user' });
  for (const [relay, userId] of [
    [far, 'secret-caller'],
    [shared, 'caller'],
  ]) {
    const call = PrivateCall.create({ id: 'p', userId, emergency: true });
    await relay.picture([
      change(alert),
      change(aCall({ groupId: OTHER })),
      radio('secret-user', OTHER),
      radio(userId, ''),
      entry('privateCall', call),
    ]);
    await relay.events(0, [
      alertEvent('alertRaised', alert),
      eventRecord({
        groupId: '',
        kind: { $case: 'mcdataHeard', value: { source: 'secret', payload: Buffer.of(), length: 0 } },
      }),
      eventRecord({ groupId: '', userId, urgent: true, kind: { $case: 'privateCallRequested', value: call } }),
    ]);
  }
  await shared.picture([change(anAlert()), change(aCall({ id: 'own' })), radio('crew', GROUP)]);
  await shared.events(3, [alertEvent('alertRaised')]);
  return shared;
}

test("lists and pages hold a token's own groups, and the private calls at their relays", async () => {
  const { rig, fire } = await scene();
  await play(rig);
  const all = {};
  for (const list of ['alerts', 'calls', 'private-calls', 'radios', 'relays', 'events']) {
    expect(JSON.stringify((await rig.http(`/v1/${list}`, rig.operator)).body)).toContain('secret');
    Object.assign(all, (await rig.http(`/v1/${list}`, fire)).body);
  }
  expect(JSON.stringify(all)).not.toContain('secret');
  expect(all).toMatchObject({
    alerts: [{ groupId: GROUP }],
    calls: [{ id: 'own' }],
    privateCalls: [{ userId: 'caller' }],
    radios: [{ userId: 'caller' }, { userId: 'crew' }],
    relays: [{ id: 'north', groups: [{ id: GROUP }] }],
    events: [
      { relayUp: { groups: [{ id: GROUP }] } },
      { alarmOpened: { alarm: { userId: 'caller' } } },
      { privateCallRequested: {} },
      { alarmOpened: { alarm: { groupId: GROUP } } },
      { alertRaised: {} },
    ],
  });
  expect((await rig.http(`/v1/alerts?groupId=${OTHER}`, fire)).body.alerts).toEqual([]);
  expect((await rig.http('/v1/events?limit=1', fire)).body).toMatchObject({ events: [all.events[0]], more: true });
});

test('an alarm on a group that its relay does not serve is seen by whoever sees that relay', async () => {
  const { rig, fire } = await scene();
  for (const [relayId, group] of [
    ['secret-relay', OTHER_GROUP],
    ['north', OWN_GROUP],
  ]) {
    const relay = await rig.relay({ relayId, groups: [group], sendsEmergencies: true });
    const odd = { id: 'r', kind: 'KIND_ALERT', groupId: 'sip:typo@example.org', unservedGroup: true, raisings: 1 };
    const records = [EmergencyRecord.create({ ...odd, userId: `at-${relayId}`, onAir: 'ON_AIR_LIVE' })];
    relay.send({ $case: 'emergencies', value: { serial: 1, uptimeMs: 0, records, completes: true } });
  }
  const alarmsOf = async (token) => (await rig.http('/v1/alarms', token)).body.alarms;
  await expect.poll(() => alarmsOf(rig.operator)).toHaveLength(2);

  expect(await alarmsOf(fire)).toMatchObject([{ userId: 'at-north' }]);
  expect((await rig.http('/v1/events?kinds=alarmOpened', fire)).body.events).toMatchObject([{ userId: 'at-north' }]);
  for (const { id, userId } of await alarmsOf(rig.operator)) {
    expect((await rig.http(`/v1/alarms/${id}`, fire)).status).toBe(userId === 'at-north' ? 200 : 404);
  }
});

test('streams hold the same, on both servers, whether live or catching up', async () => {
  const { rig, fire } = await scene();
  const request = Buffer.from(SubscribeRequest.encode(SubscribeRequest.create({ after: '0', picture: true })).finish());
  const subscribe = async () => {
    const grpc = rig.call('/monp.gateway.v1.ControlRoomService/Subscribe', fire, undefined, request);
    await expect.poll(() => grpc.messages.length).toBeGreaterThan(0);
    const http = await rig.stream(fire, '?picture=true&after=0');
    return [() => grpc.messages.join(), () => http.text];
  };
  const live = await subscribe();
  await play(rig);
  const last = (await rig.http('/v1/events', fire)).body.events.at(-1).cursor;
  for (const received of [...live, ...(await subscribe())]) {
    for (const own of [last, 'caller', 'crew', 'own', 'alert-1']) await expect.poll(received).toContain(own);
    expect(received()).not.toContain('secret');
  }
});

test('a radio that moves to another group leaves the picture, and a relay that drops the group ends it', async () => {
  const { rig, fire } = await scene();
  const shared = await play(rig);
  const stream = await rig.stream(fire, '?picture=true');
  await shared.picture([radio('crew', OTHER)]);
  await expect.poll(() => stream.text).toMatch(/"userId":"crew".*"removed":true/);
  await rig.relay({ groups: [OTHER_GROUP] });
  await expect.poll(() => stream.text).toContain('no longer serves');
  expect(stream.text).not.toContain('secret');
});

test('a command reaches only its own groups, and the radios at their relays', async () => {
  const { rig, fire } = await scene();
  const shared = await play(rig);
  const statusOf = async (...args) => (await rig.command(fire, ...args)).status;
  expect(await statusOf({ joinCall: { groupId: OTHER } })).toBe(403);
  expect(await statusOf({ closeAlert: { groupId: OTHER, alertId: 'alert-1' } })).toBe(403);
  expect(await statusOf({ startPrivateCall: { userId: 'caller' } }, { relayId: 'secret-relay' })).toBe(403);
  expect(await statusOf({ releasePrivateCall: { userId: 'secret-caller', callId: 'p' } })).toBe(404);
  const answered = statusOf({ answerPrivateCall: { userId: 'caller', callId: 'p' } });
  await expect.poll(() => shared.commands.length).toBe(1);
  shared.answer(shared.commands[0]);
  expect(await answered).toBe(200);
});
