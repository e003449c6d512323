import { setTimeout as sleep } from 'node:timers/promises';
import { credentials } from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ControlRoomServiceClient } from '../../libs/api/monp/gateway/v1/control_room.js';
import { Service, softRadio } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { DISPATCH, emergencyAnnouncement, emergencyEnd, FIRE_1, FIRE_2, rawRadio } from '../support/raw-radio.js';
import { codedTones } from '../support/tones.js';
import { Desk } from '../support/voice-scene.js';
import { startMixedGateway, user } from './release.js';

const LIVE = { onAir: 'ON_AIR_LIVE', handling: 'HANDLING_NEW' };
const ENDED = { onAir: 'ON_AIR_ENDED_BY_PERSON' };
const mediaPorts = async () => ({ audioPort: await freePort(), floorPort: await freePort() });

describe.each([
  ['a released relay at this dispatcher', 'relay'],
  ['this relay at a released dispatcher', 'dispatcher'],
] as const)('%s', (_name, released) => {
  test('every kind of emergency is one alarm, which follows it to its end and stays closed', async () => {
    const gateway = await startMixedGateway([released]);
    const { standard, draft, expectAlarm } = gateway;
    const peril = { callType: 'IMMINENT_PERIL_GROUP_CALL', lastUserToChangeCallType: user('rescue-1') };
    await standard.alert(user('ladder-3'), { userLocationHex: Buffer.from('geo:48.2,16.37').toString('hex') });
    await draft.send(emergencyAnnouncement(FIRE_2));
    await standard.send(emergencyAnnouncement(FIRE_1, peril));
    const hangUp = await gateway.callForHelp('medic-2');
    await expectAlarm('ladder-3', { ...LIVE, kind: 'KIND_ALERT', position: { latitude: 48.2 } });
    await expectAlarm('engine-7', { ...LIVE, kind: 'KIND_EMERGENCY_CALL', groupId: FIRE_2.id });
    await expectAlarm('rescue-1', { ...LIVE, kind: 'KIND_IMMINENT_PERIL_CALL', groupName: 'Fire 1' });
    await expectAlarm('medic-2', { ...LIVE, kind: 'KIND_PRIVATE_EMERGENCY' });
    const names = ['ladder-3', 'engine-7', 'rescue-1', 'medic-2'];
    await gateway.drained();
    for (const name of names) await gateway.handle('takeAlarm', name);

    await standard.cancel(user('ladder-3'));
    await draft.send(emergencyEnd(FIRE_2));
    const call = (await gateway.calls()).find(({ groupId }) => groupId === FIRE_1.id);
    await gateway.run({ downgradeCall: { groupId: FIRE_1.id, priorityId: call.priority.id } });
    await hangUp();
    for (const name of names) await expectAlarm(name, { ...ENDED, handling: 'HANDLING_TAKEN' });
    await expectAlarm('engine-7', { endedBy: user('chief-1') });
    for (const name of names) await gateway.handle('closeAlarm', name);

    await gateway.relay.kill();
    await gateway.relay.start();
    await gateway.drained();
    expect(await gateway.alarms()).toEqual([]);
    expect(await gateway.events('eventsLost')).toEqual([]);
  });

  test('what begins during an outage has its alarm afterwards, ended or not, and each event arrives once', async () => {
    const gateway = await startMixedGateway([released]);
    const { standard, draft, expectAlarm } = gateway;
    await gateway.dispatcher.kill();
    await standard.alert(user('ladder-3'));
    await standard.alert(user('medic-2'));
    await standard.cancel(user('medic-2'));
    await draft.send(emergencyAnnouncement(FIRE_2));
    await draft.send(emergencyEnd(FIRE_2));
    await gateway.dispatcher.start();
    await gateway.drained();

    await expectAlarm('ladder-3', LIVE);
    for (const name of ['medic-2', 'engine-7']) await expectAlarm(name, { ...ENDED, handling: 'HANDLING_NEW' });
    const counts = ['alertRaised', 'alertCancelled', 'callStarted', 'priorityEnded', 'eventsLost'].map(gateway.events);
    expect((await Promise.all(counts)).map(({ length }) => length)).toEqual([2, 1, 1, 1, 0]);
  });

  test("a second user's emergency in a call has an alarm of its own", async () => {
    const { standard, expectAlarm } = await startMixedGateway([released]);
    await standard.send(emergencyAnnouncement(FIRE_1));
    await expectAlarm('engine-7', LIVE);
    const second = { lastUserToChangeCallType: user('ladder-3'), lastCallTypeChangeTime: 1005 };
    await standard.send(emergencyAnnouncement(FIRE_1, second));
    await expectAlarm('ladder-3', LIVE);
    // A released dispatcher calls the first one ended. A released relay says no more of it.
    await expectAlarm('engine-7', released === 'relay' ? { onAir: 'ON_AIR_CONTACT_LOST', outcome: 'displaced' } : {});
  });

  test('commands reach the radios, and speech goes both ways and is recorded, also after an outage', async () => {
    const gateway = await startMixedGateway([released], { VOICE: JSON.stringify(await mediaPorts()) });
    const radio = await softRadio(FIRE_1, gateway.port, await mediaPorts());
    const client = new ControlRoomServiceClient(gateway.grpc, credentials.createInsecure(), {
      'grpc.enable_http_proxy': 0,
    });
    onTestFinished(() => client.close());
    const desk = await new Desk(client, 'north-ridge').listen({ groupIds: [FIRE_1.id] });
    const talkers: string[] = [];
    radio.on('burstHeard', ({ talker }) => talkers.push(talker));
    const recordings = async () => (await gateway.dispatcher.get('/v1/recordings')).recordings;

    await gateway.run({ raiseAlert: { groupId: FIRE_2.id } });
    await expect.poll(() => gateway.draft.ofType('GROUP_EMERGENCY_ALERT')).not.toEqual([]);
    await gateway.expectAlarm('dispatch', { fromControlRoom: true, handling: 'HANDLING_TAKEN' });
    radio.act({ type: 'startGroupCall', callType: 'BASIC_GROUP_CALL' });
    await expect.poll(gateway.calls).toHaveLength(1);
    await expect.poll(() => gateway.relay.metric('monp_relay_voice_up')).toBe(1);
    await radio.talk(await codedTones([400, 1200]));
    expect((await desk.heard(0)).pitches).toEqual([400, 1200]);
    await desk.talk((await gateway.calls())[0].id, await codedTones([900]));
    await expect.poll(() => talkers).toEqual([DISPATCH]);
    await expect.poll(recordings).toHaveLength(2);

    await gateway.dispatcher.kill();
    await radio.talk(await codedTones([600]));
    await gateway.dispatcher.start();
    await expect.poll(recordings).toMatchObject(Array(3).fill({ incomplete: false }));
  });
});

test.each([
  ['this', ['relay']],
  ['a released', ['relay', 'dispatcher']],
] as const)(
  'relays of both releases bridge a group through %s dispatcher, with one alarm for each alert',
  async (_name, released) => {
    const GROUPS = JSON.stringify([{ ...FIRE_1, bridged: true }]);
    const gateway = await startMixedGateway([...released], { GROUPS });
    const [port, http] = [await freePort(), `127.0.0.1:${await freePort()}`];
    const own = { ID: 'south', USER_ID: user('south'), PORT: `${port}`, HTTP: http };
    await new Service('relay', `http://${http}`, { ...gateway.relay.overrides, ...own }).start();
    const south = await rawRadio(FIRE_1, port, '127.0.0.5');

    for (const [name, from, to] of [
      ['ladder-3', gateway.standard, south],
      ['medic-2', south, gateway.standard],
    ] as const) {
      const ofUser = expect.objectContaining({ originatingUserId: user(name) });
      await from.alert(user(name));
      await expect.poll(() => to.ofType('GROUP_EMERGENCY_ALERT')).toContainEqual(ofUser);
      await from.cancel(user(name));
      await expect.poll(() => to.ofType('GROUP_EMERGENCY_ALERT_CANCEL')).toContainEqual(ofUser);
      await gateway.expectAlarm(name, ENDED);
    }
  },
);

test('a relay with a slow heartbeat keeps to the pace of a released dispatcher', async () => {
  const gateway = await startMixedGateway(['dispatcher'], { UPLINK_HEARTBEAT: '30s' });
  // Longer than the 8 s of silence after which that dispatcher ends a link.
  await sleep(11_000);
  await gateway.run({ raiseAlert: { groupId: FIRE_1.id } });
  expect(await gateway.events('relayDown')).toEqual([]);
});
