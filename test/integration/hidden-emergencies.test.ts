import { Redis } from 'ioredis';
import { describe, expect, test } from 'vitest';
import { wrap } from '../../libs/calls/carrier.js';
import { encode } from '../../libs/monp/encode.js';
import { ENGINE_7, emergencyAnnouncement, emergencyEnd, FIRE_1, FIRE_2 } from '../support/raw-radio.js';
import { startScenes } from '../support/scenes.js';

const LADDER_3 = 'sip:ladder-3@example.org';
const LIVE = { onAir: 'ON_AIR_LIVE', stale: false };
const close = (room, { id, revision }) => room.command({ closeAlarm: { alarmId: id, revision } });

describe('two users in emergency on one group', () => {
  const later = { lastUserToChangeCallType: LADDER_3, lastCallTypeChangeTime: 1005, priorityId: 78 };

  test.each([
    ['in one call', FIRE_1, {}, later],
    ['in one call of the draft', FIRE_2, {}, later],
    ['where the second outranks the first', FIRE_1, { callType: 'IMMINENT_PERIL_GROUP_CALL' }, later],
    ['where the first outranks the second', FIRE_1, {}, { ...later, callType: 'IMMINENT_PERIL_GROUP_CALL' }],
    ['in two calls that merge', FIRE_1, {}, { ...later, callId: 9, originatingUserId: LADDER_3, callStartTime: 900 }],
  ])('are both live, and cannot be closed, %s', async (_, group, first, second) => {
    const room = await startScenes();
    const radio = await (await room.scene('north')).radio(group);
    await radio.send(emergencyAnnouncement(group, first));
    await expect.poll(room.alarms).toMatchObject([{ userId: ENGINE_7, ...LIVE }]);
    await radio.send(emergencyAnnouncement(group, second));
    await expect.poll(room.alarms).toHaveLength(2);

    const alarms = await room.alarms();
    expect(alarms).toMatchObject([ENGINE_7, LADDER_3].map((userId) => ({ userId, ...LIVE, revision: 1 })));
    for (const alarm of alarms) expect(await close(room, alarm)).toBe(409);
  });

  test("one who ends their own emergency does not end the other's", async () => {
    const room = await startScenes();
    const radio = await (await room.scene('north')).radio();
    await radio.send(emergencyAnnouncement(FIRE_1));
    await radio.send(emergencyAnnouncement(FIRE_1, later));
    await radio.send({ ...emergencyEnd(FIRE_1), lastUserToChangeCallType: ENGINE_7 });
    const byUser = async () => Object.fromEntries((await room.alarms()).map(({ userId, onAir }) => [userId, onAir]));
    await expect.poll(byUser).toEqual({ [ENGINE_7]: 'ON_AIR_ENDED_BY_PERSON', [LADDER_3]: 'ON_AIR_LIVE' });
  });
});

describe('closing a stale alarm', () => {
  async function closeWhileCutOff(room, north, ...others) {
    const radio = await north.radio();
    await radio.alert(ENGINE_7);
    await expect.poll(room.alarms).toMatchObject([LIVE]);
    await Promise.all([north, ...others].map((scene) => scene.cut()));
    const [stale] = await room.alarms();
    expect(stale.stale).toBe(true);
    expect(await close(room, stale)).toBe(200);
    return stale;
  }

  test('does not cover an alert that began afterwards, whichever way it ended', async () => {
    const room = await startScenes();
    const [north, south] = [await room.scene('north'), await room.scene('south')];
    const closed = await closeWhileCutOff(room, north, south);
    const radio = await south.radio();
    await radio.alert(ENGINE_7);
    await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT_ACK')).not.toEqual([]);
    await radio.cancel(ENGINE_7);
    await south.restore();

    await expect.poll(room.alarms).toMatchObject([{ handling: 'HANDLING_NEW', onAir: 'ON_AIR_ENDED_BY_PERSON' }]);
    expect((await room.alarms())[0].id).not.toBe(closed.id);
  });

  test('does not cover an alert that the relay still hears when it returns', async () => {
    const room = await startScenes();
    const north = await room.scene('north');
    await closeWhileCutOff(room, north);
    await north.restore();
    await expect.poll(room.alarms).toMatchObject([{ handling: 'HANDLING_NEW', ...LIVE }]);
  });
});

describe('an odd call for help', () => {
  const alertOf = (userId, more = {}) => ({
    type: 'GROUP_EMERGENCY_ALERT',
    groupId: FIRE_1.id,
    originatingUserId: userId,
    organizationName: 'F',
    ...more,
  });
  const octets = (message) => Buffer.from(encode(message, 'standard'));
  const announcementOf = (userId, more = {}) =>
    emergencyAnnouncement(FIRE_1, { lastUserToChangeCallType: userId, ...more });
  const TYPO = 'sip:fire-l@example.org';

  // biome-ignore format: a table
  const ODD = {
    'no-organisation': [(id) => Buffer.concat([octets(alertOf(id)).subarray(0, -3), Buffer.of(0, 0)]), 'mandatory but empty'],
    'cut-short': [(id) => octets(alertOf(id)).subarray(0, -3), 'runs past the end'],
    'video-alert': [(id) => octets(wrap(alertOf(id), 'mcvideo')), 'came as mcvideo'],
    'video-call': [(id) => octets(wrap(announcementOf(id), 'mcvideo')), 'came as mcvideo'],
    'unserved-alert': [(id) => octets(alertOf(id, { groupId: TYPO })), 'does not serve its group'],
    'unserved-call': [(id) => octets(announcementOf(id, { groupId: TYPO })), 'does not serve its group'],
  };

  test('has an alarm that says what was odd, gets no answer, and can be cancelled', async () => {
    const room = await startScenes();
    const radio = await (await room.scene('north')).radio();
    for (const [name, [build]] of Object.entries(ODD)) await radio.send(build(`sip:${name}@example.org`));
    await expect.poll(room.alarms).toHaveLength(Object.keys(ODD).length);
    const alarms = await room.alarms();
    for (const [name, [, oddity]] of Object.entries(ODD)) {
      expect(alarms.find(({ userId }) => userId === `sip:${name}@example.org`)).toMatchObject({
        ...LIVE,
        oddity: expect.stringContaining(oddity),
        relays: [{ unservedGroup: name.startsWith('unserved') }],
      });
    }

    await radio.alert(ENGINE_7);
    await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT_ACK')).toMatchObject([{ originatingUserId: ENGINE_7 }]);
    await radio.cancel('sip:cut-short@example.org');
    await expect
      .poll(room.alarms)
      .toContainEqual(
        expect.objectContaining({ userId: 'sip:cut-short@example.org', onAir: 'ON_AIR_ENDED_BY_PERSON' }),
      );
  });

  test('cannot fill the uplink through the length of its cancel', async () => {
    const room = await startScenes();
    const radio = await (await room.scene('north')).radio();
    await radio.send(ODD['cut-short'][0](ENGINE_7));
    const cancel = { groupId: FIRE_1.id, originatingUserId: ENGINE_7, sendingUserId: 'x'.repeat(60_000) };
    await radio.send({ type: 'GROUP_EMERGENCY_ALERT_CANCEL', ...cancel });
    await expect.poll(room.alarms).toMatchObject([{ endedBy: 'x'.repeat(255) }]);
  });

  test('on a group that the relay does not serve can be ignored by a setting', async () => {
    const room = await startScenes();
    const radio = await (await room.scene('north', { unservedGroups: 'ignore' })).radio();
    await radio.send(ODD['unserved-alert'][0](LADDER_3));
    await radio.send(ODD['cut-short'][0](ENGINE_7));
    await expect.poll(room.alarms).toMatchObject([{ userId: ENGINE_7 }]);
  });
});

test('a relay that missed the ENDs does not answer a probe with the emergency, and leaves the alarm for a person', async () => {
  const room = await startScenes();
  const radio = await (await room.scene('north')).radio();
  const basic = { callType: 'BASIC_GROUP_CALL', lastCallTypeChangeTime: 1010, lastUserToChangeCallType: LADDER_3 };
  await radio.send(emergencyAnnouncement(FIRE_1));
  await radio.send(emergencyAnnouncement(FIRE_1, basic));
  await radio.send({ type: 'GROUP_CALL_PROBE', groupId: FIRE_1.id });

  // A relay with no reason to doubt answers a later probe, so the first has had its chance.
  const other = await (await room.scene('south')).radio();
  await other.send(emergencyAnnouncement(FIRE_1, { lastUserToChangeCallType: LADDER_3 }));
  await other.send({ type: 'GROUP_CALL_PROBE', groupId: FIRE_1.id });
  await expect
    .poll(() => other.ofType('GROUP_CALL_ANNOUNCEMENT'))
    .toMatchObject([{ callType: 'EMERGENCY_GROUP_CALL' }]);
  expect(radio.ofType('GROUP_CALL_ANNOUNCEMENT')).toEqual([]);
  expect(await room.alarms()).toContainEqual(
    expect.objectContaining({ userId: ENGINE_7, handling: 'HANDLING_NEW', endedBy: '' }),
  );
});

test("a radio that has the address of another scene's relay is heard as a radio", async () => {
  const room = await startScenes();
  const groups = [{ ...FIRE_1, bridged: true }];
  const [north, south] = [
    await room.scene('north', { groups }),
    await room.scene('south', { groups, address: '127.0.0.5' }),
  ];
  const [namesake, atSouth] = [await north.radio(FIRE_1, '127.0.0.5'), await south.radio()];
  await namesake.alert(ENGINE_7);
  await expect.poll(() => atSouth.ofType('GROUP_EMERGENCY_ALERT')).not.toEqual([]);
  await namesake.cancel(ENGINE_7);
  await expect.poll(room.alarms).toMatchObject([{ onAir: 'ON_AIR_ENDED_BY_PERSON' }]);
  await expect.poll(() => atSouth.ofType('GROUP_EMERGENCY_ALERT_CANCEL')).not.toEqual([]);

  // It brings south's call along, which is just what a relay in range would announce.
  const basic = emergencyAnnouncement(FIRE_1, {
    callType: 'BASIC_GROUP_CALL',
    callStartTime: Math.floor(Date.now() / 1000),
  });
  await atSouth.send(basic);
  await expect
    .poll(() => namesake.ofType('GROUP_CALL_PROBE').length + namesake.ofType('GROUP_CALL_ANNOUNCEMENT').length)
    .toBeGreaterThan(1);
  await namesake.send(basic);
  await namesake.alert(LADDER_3);
  await expect.poll(room.alarms).toContainEqual(expect.objectContaining({ userId: LADDER_3, ...LIVE }));
});

test('an integration can follow an alarm by cursor alone, and read it by its ID', async () => {
  const room = await startScenes();
  const radio = await (await room.scene('north')).radio();
  await radio.alert(ENGINE_7);
  await expect.poll(room.alarms).toHaveLength(1);
  await radio.cancel(ENGINE_7);
  await expect.poll(room.alarms).toMatchObject([{ onAir: 'ON_AIR_ENDED_BY_PERSON' }]);
  const [alarm] = await room.alarms();
  expect(await room.get(`/v1/alarms/${alarm.id}`)).toEqual(alarm);
  await close(room, alarm);

  const { events } = await room.get('/v1/events?kinds=alarmOpened&kinds=alarmChanged&kinds=alarmClosed');
  expect(events).toMatchObject([
    { alarmOpened: { alarm: { id: alarm.id, ...LIVE } } },
    { alarmChanged: { alarm } },
    { alarmClosed: { alarm: { id: alarm.id } } },
  ]);
  await radio.alert(ENGINE_7);
  await radio.cancel(ENGINE_7);
  await expect.poll(room.alarms).toMatchObject([{ onAir: 'ON_AIR_ENDED_BY_PERSON' }]);
  await close(room, (await room.alarms())[0]);
  expect(await room.get(`/v1/alarms/${alarm.id}`)).toMatchObject({ id: alarm.id, handling: 'HANDLING_CLOSED' });
  for (const id of ['nothing', `${alarm.id}0`, '-', '%00'])
    expect((await room.request(`/v1/alarms/${id}`)).status).toBe(404);
});

test("an alarm's events pass a filter for any of its relays", async () => {
  const room = await startScenes();
  for (const [index, id] of ['north', 'south'].entries()) {
    await (await (await room.scene(id)).radio()).alert(ENGINE_7);
    await expect.poll(async () => (await room.alarms())[0]?.relays).toHaveLength(index + 1);
  }
  const eventsAtSouth = async () => (await room.get('/v1/events?relayIds=south&kinds=alarmChanged')).events;
  expect(await eventsAtSouth()).toMatchObject([{ alarmChanged: { alarm: LIVE } }]);
  await expect.poll(async () => (await room.request('/metrics')).text()).toMatch(/events_indexed 6/);
  expect(await eventsAtSouth()).toHaveLength(1);
});

test("a flood from one address costs only its own alarms, never another radio's", async () => {
  const room = await startScenes({ alarmsPerRelay: 10 });
  const north = await room.scene('north');
  const [radio, flooder] = [await north.radio(), await north.radio(FIRE_1, '127.0.0.66')];
  await radio.alert(ENGINE_7);
  await radio.cancel(ENGINE_7);
  await expect.poll(room.alarms).toMatchObject([{ onAir: 'ON_AIR_ENDED_BY_PERSON' }]);
  for (let count = 0; count < 30; count++) await Promise.all([flooder.alert(`u${count}`), flooder.cancel(`u${count}`)]);
  await expect.poll(async () => (await room.get('/v1/events?kinds=alarmClosed')).events.length).toBeGreaterThan(15);
  expect(await room.alarms()).toContainEqual(expect.objectContaining({ userId: ENGINE_7 }));
});

test("the control room is told when the dispatcher's Redis is wiped while a relay is offline", async () => {
  const room = await startScenes();
  const north = await room.scene('north');
  await (await north.radio()).alert(ENGINE_7);
  await expect.poll(room.alarms).toHaveLength(1);
  await north.cut();
  const client = new Redis(room.redisUrl);
  await client.flushall();
  client.disconnect();
  await expect
    .poll(() => room.get('/v1/alarms'))
    .toMatchObject({ warnings: [{ kind: 'KIND_DATA_WIPED', incomplete: true }] });
});
