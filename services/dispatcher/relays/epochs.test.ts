import { expect, test } from 'vitest';
import { startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { gap, numbered } from '../../../test/support/scripted-relay.js';

const redis = useRedis();
const [A, B, C] = [...'abc'].map((digit) => digit.repeat(16));
const losses = async (rig) => (await rig.events('events_lost')).map(({ kind }) => kind.value);

/** A run links, lists its outbox if it can read it, has `announced` events and delivers `logged` of them. */
async function run(rig, epoch: string, inventory?: object, { announced = 0, logged = 0 } = {}) {
  const relay = await rig.relay({ epoch });
  if (inventory) relay.send({ $case: 'inventory', value: { lastEvents: {}, ...inventory } });
  relay.heartbeat({ lastEvent: announced });
  await relay.events(0, numbered(0, logged));
}

test.each([
  ['all that was announced', { announced: 5, logged: 2 }, { origin: A, lastEvents: { [A]: 5 } }, undefined],
  ['more than was announced', { announced: 5, logged: 2 }, { origin: A, lastEvents: { [A]: 9 } }, undefined],
  ['no trace of a run without events', {}, { origin: A }, undefined],
  ['fewer than were announced', { announced: 5, logged: 2 }, { origin: A, lastEvents: { [A]: 3 } }, 2],
  ['fewer than were logged', { logged: 4 }, { origin: A, lastEvents: { [A]: 3 } }, 0],
  ['nothing, after a wipe', { announced: 5, logged: 2 }, { origin: B }, 3],
  ['nothing, after a wipe that followed a quiet run', {}, { origin: B }, 0],
])('an outbox that comes back with %s is judged once', async (_, before, inventory, count) => {
  const rig = await startRig(redis.server.url);
  await run(rig, A, { origin: A }, before);
  await run(rig, B, inventory);
  await run(rig, B, { origin: inventory.origin });
  expect(await losses(rig)).toEqual(count === undefined ? [] : [{ count, atLeast: true }]);
});

test('a run that never reached its Redis is accounted for by the next', async () => {
  const rig = await startRig(redis.server.url);
  await run(rig, A, { origin: A }, { announced: 2, logged: 2 });
  await run(rig, B, undefined, { announced: 3 });
  await run(rig, C, { origin: A, lastEvents: { [A]: 2 } });
  expect(await losses(rig)).toEqual([{ count: 3, atLeast: true }]);
});

test('every event has an ID of its own, and one that a relay sends again keeps it', async () => {
  const rig = await startRig(redis.server.url);
  const deliver = async () => {
    for (const hello of [{ epoch: A }, { epoch: B }, { relayId: 'south', epoch: A }]) {
      await (await rig.relay(hello)).events(0, [...numbered(0, 2), gap(2)]);
    }
  };
  const ids = async (...kinds) => (await rig.events(...kinds)).map(({ id }) => id);
  await deliver();
  const first = await ids('call_started', 'events_lost');
  expect(new Set([...first, ...(await ids('relay_up')), '']).size).toBe(9 + 2 + 1);

  await redis.client.del(await redis.client.keys('*:mark:*'));
  await deliver();
  expect(await ids('call_started', 'events_lost')).toEqual([...first, ...first]);
});
