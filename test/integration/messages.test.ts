import { expect, onTestFinished, test } from 'vitest';
import { redisTarget } from '../../libs/redis/target.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { silentLog, startRig } from '../support/dispatcher-rig.js';
import { softRadio, testRedis } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { DISPATCH, ENGINE_7, FIRE_1 } from '../support/raw-radio.js';

const LADDER_3 = 'sip:ladder-3@example.org';

/** A relay and one radio. A port of their own keeps them out of the other scenes' hearing. */
async function startScene(id: string, dispatcher: string, redisUrl: string, userId: string, host: number) {
  const [port, http] = [await freePort(), `127.0.0.1:${await freePort()}`];
  const groups = [{ ...FIRE_1, bridged: true, statuses: [{ id: 9, name: 'Mayday' }], alarmStatuses: [9] }];
  const config = relayConfig.parse({
    id,
    userId: DISPATCH,
    address: `127.0.0.${host}`,
    port,
    http,
    dispatcher,
    groups,
  });
  const relay = await startRelay(config, redisTarget.parse(redisUrl), silentLog);
  onTestFinished(() => relay.close());
  const linked = () => expect.poll(async () => (await (await fetch(`http://${http}/readyz`)).json()).uplink);
  await linked().toBe(true);
  const radio = await softRadio(FIRE_1, port, { userId, address: `127.0.0.${host + 1}` });
  const [heard, reports] = [[], []];
  radio.on('message', (message) => heard.push(message));
  radio.on('report', ({ disposition }) => reports.push(disposition));
  return { radio, heard, reports, linked, texts: () => heard.map(({ payloads }) => payloads[0].text) };
}

test('group messages cross a bridge once, and both scenes report on those of the control room', async () => {
  const [{ url }, grpc] = [await testRedis(), `127.0.0.1:${await freePort()}`];
  const rig = await startRig(url, {}, { grpc });
  const north = await startScene('north', grpc, url, LADDER_3, 10);
  const south = await startScene('south', grpc, url, ENGINE_7, 20);
  north.radio.sendMessage({ text: 'Water on' });
  await expect.poll(() => south.heard).toMatchObject([{ senderId: LADDER_3 }]);

  expect((await rig.command({ sendMessage: { groupId: FIRE_1.id, text: 'Withdraw' } })).status).toBe(200);
  await expect.poll(south.texts).toEqual(['Water on', 'Withdraw']);
  south.radio.shortData.onRead(south.heard[1]);
  const receipts = [
    { userId: ENGINE_7, state: 'STATE_READ' },
    { userId: LADDER_3, state: 'STATE_DELIVERED' },
  ];
  await expect.poll(() => rig.list('messages')).toMatchObject([{ text: 'Withdraw', receipts }, { text: 'Water on' }]);

  south.radio.sendMessage({ text: 'Out' });
  await expect.poll(north.texts).toEqual(['Withdraw', 'Out']);
  expect(await rig.events('messageReceived', 'messageSent')).toHaveLength(3);
});

test('a text and an alarming status outlast an outage, and READ waits for an operator', async () => {
  const [{ url }, grpc] = [await testRedis(), `127.0.0.1:${await freePort()}`];
  const before = await startRig(url, {}, { grpc });
  const { radio, reports, linked } = await startScene('north', grpc, url, LADDER_3, 10);
  await before.dispatcher.close();
  await linked().toBe(false);
  radio.sendMessage({ status: 9 });
  radio.sendMessage({ text: 'Roof is going', dispositionRequest: 'DELIVERY_AND_READ' });
  await expect.poll(() => reports).toEqual(['DELIVERED']);

  const rig = await startRig(url, {}, { grpc });
  await expect.poll(() => rig.list('messages')).toHaveLength(2);
  const [alarm] = await rig.list('alarms');
  expect(alarm).toMatchObject({ kind: 'KIND_STATUS', reason: 'REASON_RAISED', status: { name: 'Mayday' } });
  const timeline = await rig.page({ filter: { alarmIds: [alarm.id] } });
  expect(timeline.events.map(({ kind }) => kind.$case)).toEqual(['alarmOpened', 'messageReceived']);

  expect(reports).toEqual(['DELIVERED']);
  const [{ key }] = await rig.list('messages', '?text=roof');
  await rig.command({ markMessagesRead: { keys: [key] } });
  await expect.poll(() => reports).toEqual(['DELIVERED', 'READ']);
});
