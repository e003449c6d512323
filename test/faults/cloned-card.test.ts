import { expect, test } from 'vitest';
import { copyOf, startCentre, startNorth } from '../support/clones.js';
import { testRedis } from '../support/gateway.js';

/** The card is copied while its relay is off, unless `whileRunning`. */
async function startClones(limits = {}, whileRunning = false) {
  const centre = await startCentre(limits);
  const first = await startNorth(centre.replicas[0], (await testRedis()).url);
  await first.shows('uplink_up 1');
  if (whileRunning) await first.radio.alert('at first');
  if (whileRunning) await expect.poll(centre.alarms).toHaveLength(1);
  else await first.stop();
  const card = await copyOf(first.redis);
  if (!whileRunning) await first.start();
  await first.shows('uplink_up 1');
  const second = await startNorth(centre.replicas[1], card);
  await expect.poll(centre.online).toEqual({ north: true, 'north~2': true });
  return { ...centre, first, second };
}

test('clones keep their IDs through outages and restarts, in whatever order they come back', async () => {
  const { rig, first, second, heard, alarms, online } = await startClones({ slotKeptMs: 0 });
  await first.radio.alert('at first');
  await second.radio.alert('at second');
  const both = { 'at first': ['north'], 'at second': ['north~2'] };
  await expect.poll(heard).toEqual(both);
  first.link.cut();
  await second.stop();
  await expect.poll(online).toEqual({ north: false, 'north~2': false });
  await second.start();
  await expect.poll(online).toEqual({ north: false, 'north~2': true });
  first.link.restore();
  await expect.poll(heard).toEqual(both);
  expect(await alarms()).toMatchObject([{ reason: 'REASON_RAISED' }, { reason: 'REASON_RAISED' }]);
  expect(await rig.events('events_lost')).toEqual([]);
});

test("a copy that has the original's present run in its past keeps its own ID when it restarts", async () => {
  const { first, second, alarms, online } = await startClones({}, true);
  await second.radio.alert('at second');
  await expect.poll(alarms).toHaveLength(2);
  first.link.cut();
  await second.stop();
  await expect.poll(online).toEqual({ north: false, 'north~2': false });
  await second.start();
  await expect.poll(online).toEqual({ north: false, 'north~2': true });
});

test('the relay that remains gets the ID back, and the other is known again when it returns', async () => {
  const { rig, first, second, online, warnings, heard } = await startClones({ slotKeptMs: 1500 });
  await expect.poll(warnings).toHaveLength(1);
  await first.stop();
  await expect.poll(online).toEqual({ north: true });
  await expect.poll(warnings).toEqual([]);
  await second.radio.alert('at second');
  await first.start();
  await first.radio.alert('at first');
  await expect.poll(heard).toEqual({ 'at second': ['north'], 'at first': ['north~2'] });
  await Promise.all([first, second].flatMap(({ shows }) => [shows('outbox_events 0'), shows('voice_up 1')]));
  expect(await rig.events('events_lost')).toEqual([]);
});

test('a relay whose ID a clone took while it was offline is served beside it', async () => {
  const { replicas, online, heard, warnings } = await startCentre();
  const first = await startNorth(replicas[0], (await testRedis()).url);
  await first.shows('uplink_up 1');
  const card = await copyOf(first.redis);
  first.link.cut();
  await first.radio.alert('at first');
  const second = await startNorth(replicas[1], card);
  await second.radio.alert('at second');
  await expect.poll(heard).toEqual({ 'at second': ['north'] });
  first.link.restore();
  await expect.poll(heard).toEqual({ 'at second': ['north'], 'at first': ['north~2'] });
  await expect.poll(warnings).toMatchObject([{ kind: 'KIND_RELAY_ID_CLASH' }]);
  expect(await online()).toEqual({ north: true, 'north~2': true });
});

test.each([
  ['its data', (url: string) => url],
  ['no data', async () => (await testRedis()).url],
])('a restart with %s, behind a link that is half dead, is no clash', async (_name, redisAfter) => {
  const { rig, replicas, online, warnings } = await startCentre();
  const before = await startNorth(replicas[0], (await testRedis()).url);
  await before.shows('uplink_up 1');
  before.link.shape.delayMs = 3_600_000;
  await before.stop();
  await (await startNorth(replicas[1], await redisAfter(before.redis))).shows('uplink_up 1');
  expect([await online(), await warnings(), await rig.events('relay_down')]).toEqual([{ north: true }, [], []]);
});

test('one clone too many is refused, and the others go on', async () => {
  const { rig, online } = await startClones({ relaysPerId: 2 });
  await expect(rig.relay()).rejects.toThrow('2 other relays have the ID north; give this one its own');
  expect(await online()).toEqual({ north: true, 'north~2': true });
});
