import { expect, test } from 'vitest';
import { Service } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { emergencyAnnouncement, emergencyEnd, FIRE_2 } from '../support/raw-radio.js';
import { startMixedGateway, upgrade, user } from './release.js';

const ENDED = { onAir: 'ON_AIR_ENDED_BY_PERSON' };

/** The release alone, with alarms in every state. */
async function startIncident() {
  const gateway = await startMixedGateway(['relay', 'dispatcher']);
  const { standard, draft, expectAlarm, handle } = gateway;
  for (const name of ['live', 'taken', 'cancelled', 'closed']) await standard.alert(user(name));
  for (const name of ['cancelled', 'closed']) await standard.cancel(user(name));
  await draft.send(emergencyAnnouncement(FIRE_2));
  const hangUp = await gateway.callForHelp('caller');
  await expectAlarm('engine-7', {});
  const closed = await expectAlarm('closed', ENDED);
  await gateway.drained();
  for (const name of ['taken', 'cancelled', 'engine-7', 'caller']) await handle('takeAlarm', name);
  await handle('closeAlarm', 'closed');
  return { gateway, hangUp, closed };
}

test('the dispatcher and then the relay are upgraded, and no alarm, handling or cursor changes', async () => {
  const { gateway, hangUp, closed } = await startIncident();
  const { dispatcher, relay, standard, draft, expectAlarm } = gateway;
  const [alarms, log] = [await gateway.alarms(), await gateway.events()];
  expect(alarms).toHaveLength(5);

  for (const service of [dispatcher, relay]) {
    await upgrade(service);
    await gateway.drained();
    await expect.poll(gateway.alarms).toMatchObject(alarms);
    const after = await gateway.events();
    expect(after.slice(0, log.length)).toMatchObject(log);
    expect(after.filter((event) => event.alarmOpened || event.eventsLost)).toEqual([]);
    expect((await dispatcher.get(`/v1/events?after=${log[2].cursor}&limit=1`)).events).toMatchObject([log[3]]);
    expect(await dispatcher.get(`/v1/alarms/${closed.id}`)).toMatchObject({ handling: 'HANDLING_CLOSED' });
  }

  for (const name of ['live', 'taken']) await standard.cancel(user(name));
  await draft.send(emergencyEnd(FIRE_2));
  await hangUp();
  await expect.poll(gateway.alarms).toMatchObject(alarms.map(({ id, handling }) => ({ id, handling, ...ENDED })));
  await standard.alert(user('closed'));
  expect((await expectAlarm('closed', { handling: 'HANDLING_NEW' })).id).not.toBe(closed.id);
});

test('what a released relay had yet to deliver when both were upgraded ends and opens the right alarms', async () => {
  const { gateway } = await startIncident();
  const { dispatcher, relay, standard, draft, expectAlarm } = gateway;
  const [taken, call] = [await expectAlarm('taken', {}), await expectAlarm('engine-7', {})];
  await dispatcher.process.stop();
  await draft.send(emergencyEnd(FIRE_2));
  for (const name of ['late', 'brief']) await standard.alert(user(name));
  for (const name of ['taken', 'brief']) await standard.cancel(user(name));
  await expect.poll(() => standard.ofType('GROUP_EMERGENCY_ALERT_CANCEL_ACK')).toHaveLength(4);

  await upgrade(relay);
  await upgrade(dispatcher);
  await gateway.drained();
  await expectAlarm('late', { onAir: 'ON_AIR_LIVE', handling: 'HANDLING_NEW' });
  await expectAlarm('brief', { ...ENDED, handling: 'HANDLING_NEW' });
  // These two sound once more, as in the release: that they are gone is known before why.
  await expectAlarm('taken', { ...ENDED, id: taken.id, takenBy: 'Desk 1' });
  await expectAlarm('engine-7', { ...ENDED, id: call.id, takenBy: 'Desk 1' });
  expect(await gateway.alarms()).toHaveLength(7);
});

test('alerts that had fallen silent stay taken or closed, and one ends when it is cancelled', async () => {
  const gateway = await startMixedGateway(['relay', 'dispatcher'], { TIMERS: '{ TFE1: 1s, TFE2: 500ms }' });
  const { standard, expectAlarm } = gateway;
  for (const name of ['taken', 'closed']) await standard.alert(user(name));
  for (const name of ['taken', 'closed']) await expectAlarm(name, { onAir: 'ON_AIR_CONTACT_LOST' });
  await gateway.drained();
  await gateway.handle('takeAlarm', 'taken');
  await gateway.handle('closeAlarm', 'closed');
  const alarms = await gateway.alarms();

  for (const service of [gateway.dispatcher, gateway.relay]) await upgrade(service);
  await gateway.drained();
  expect(await gateway.alarms()).toMatchObject(alarms);
  await standard.cancel(user('taken'));
  await expect.poll(gateway.alarms).toMatchObject([{ ...ENDED, id: alarms[0].id, handling: 'HANDLING_TAKEN' }]);
});

test('a relay that is upgraded first keeps its alarms when the dispatcher follows', async () => {
  const { gateway } = await startIncident();
  const alarms = await gateway.alarms();
  for (const service of [gateway.relay, gateway.dispatcher]) {
    await upgrade(service);
    await gateway.drained();
    await expect.poll(gateway.alarms).toMatchObject(alarms);
  }
});

test('during a rolling upgrade, replicas of both releases show and handle the same alarms', async () => {
  const { gateway } = await startIncident();
  const { dispatcher, standard, expectAlarm } = gateway;
  const [grpc, http] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const released = new Service('dispatcher', `http://${http}`, { ...dispatcher.overrides, GRPC: grpc, HTTP: http });
  released.root = dispatcher.root;
  await Promise.all([released.start(), upgrade(dispatcher)]);

  await standard.alert(user('new'));
  const { id: alarmId, revision } = await expectAlarm('new', { handling: 'HANDLING_NEW' });
  const body = JSON.stringify({ command: { takeAlarm: { alarmId, revision, operator: 'Desk 2' } } });
  await fetch(`${released.url}/v1/commands`, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  await standard.cancel(user('new'));
  await expectAlarm('new', { ...ENDED, takenBy: 'Desk 2' });
  await gateway.drained();

  expect(await gateway.alarms()).toMatchObject((await released.get('/v1/alarms')).alarms);
  const cursors = (events) => events.map(({ cursor }) => cursor);
  expect(cursors((await released.get('/v1/events?limit=1000')).events)).toEqual(cursors(await gateway.events()));
});
