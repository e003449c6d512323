import { expect, test } from 'vitest';
import { copyOf } from '../support/clones.js';
import { Service } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { FIRE_1, rawRadio } from '../support/raw-radio.js';
import { RELEASE, startMixedGateway, user } from './release.js';

test('two released relays from one card show their own emergencies, and the clash is reported', async () => {
  const { relay, dispatcher, sceneRedis, standard, expectAlarm, events } = await startMixedGateway(['relay']);
  const [port, http, redis] = [await freePort(), `127.0.0.1:${await freePort()}`, await copyOf(sceneRedis.url)];
  await standard.alert(user('ladder-3'));
  const clone = new Service('relay', `http://${http}`, {
    ...relay.overrides,
    PORT: `${port}`,
    HTTP: http,
    REDIS: redis,
  });
  clone.root = RELEASE;
  await clone.start();
  await (await rawRadio(FIRE_1, port)).alert(user('medic-2'));

  const steady = { onAir: 'ON_AIR_LIVE', reason: 'REASON_RAISED' };
  await expectAlarm('medic-2', { ...steady, relays: [{ relayId: 'north-ridge~2' }] });
  await expectAlarm('ladder-3', { ...steady, relays: [{ relayId: 'north-ridge' }] });
  await expect.poll(() => dispatcher.get('/v1/alarms')).toMatchObject({ warnings: [{ kind: 'KIND_RELAY_ID_CLASH' }] });
  expect(await events('eventsLost')).toEqual([]);
});
