import { status } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import { formatHostPort } from '../../libs/config/values.js';
import { startRig, startRigUnready, useRedis } from '../../test/support/dispatcher-rig.js';
import { freePort } from '../../test/support/ports.js';
import { anAlert, change, GROUP, numbered } from '../../test/support/scripted-relay.js';

const redis = useRedis();
const start = (config?) => startRig(redis.server.url, {}, config);
const statusOf = (rig, path) => async () => (await rig.http(path)).status;

test('it starts without Redis, answers 503, and becomes ready by itself', async () => {
  await redis.server.stop();
  const rig = await startRigUnready(redis.server.url);
  const paths = ['/healthz', '/metrics', '/readyz', '/v1/alerts', '/v1/events', '/v1/events/stream'];
  expect(await Promise.all(paths.map((path) => statusOf(rig, path)()))).toEqual([200, 200, 503, 503, 503, 503]);
  expect((await rig.command({ joinCall: { groupId: GROUP } })).body.reason).toBe('REFUSAL_REASON_UNAVAILABLE');
  await expect(rig.relay()).rejects.toMatchObject({ code: status.UNAVAILABLE });
  await redis.server.start();
  await expect.poll(statusOf(rig, '/readyz')).toBe(200);
  expect(await (await rig.relay()).events(0, numbered(0, 1))).toBe(1);
});

test.each([
  ['stopped', 'stop', 'start'],
  ['frozen', 'pause', 'resume'],
])(
  'while Redis is %s nothing is acknowledged, and afterwards every event arrives once',
  async (_state, fail, recover) => {
    const rig = await start();
    const relay = await rig.relay();
    const subscriber = await rig.subscribe();
    await relay.events(0, numbered(0, 2));
    await redis.server[fail]();
    await expect(relay.events(2, numbered(2, 2))).rejects.toMatchObject({ code: status.UNAVAILABLE });
    await expect.poll(statusOf(rig, '/readyz')).toBe(503);
    await redis.server[recover]();
    await expect.poll(statusOf(rig, '/readyz')).toBe(200);
    expect(await (await rig.relay()).events(2, numbered(2, 3))).toBe(5);
    await expect.poll(() => subscriber.numbers).toEqual([1, 2, 3, 4, 5]);
  },
);

test.each([
  ['a lost connection', () => redis.client.client('KILL', 'TYPE', 'pubsub')],
  ['a wipe', () => redis.client.flushall()],
])('%s ends picture subscriptions, which may have missed something, and no others', async (_fault, strike) => {
  const rig = await start();
  await rig.relay();
  const [picture, plain] = [await rig.subscribe({ picture: true }), await rig.subscribe()];
  await strike();
  expect((await picture.ended).code).toBe(status.UNAVAILABLE);
  await expect.poll(statusOf(rig, '/v1/relays')).toBe(200);
  await (await rig.relay()).events(0, numbered(0, 1));
  await expect.poll(() => plain.numbers).toEqual([1]);
});

test('dispatchers on two databases of one Redis do not hear each other', async () => {
  const [rig, stranger] = [await start(), await startRig(`${redis.server.url}/1`)];
  const subscriber = await rig.subscribe({ picture: true });
  await stranger.relay({ relayId: 'stranger' });
  await rig.relay();
  await expect.poll(() => subscriber.notices.map(({ entry }) => entry.value.id)).toEqual(['north']);
});

test.each(['grpc', 'http'])('a %s port in use is named, and nothing is left listening', async (key) => {
  const taken = formatHostPort((await start()).dispatcher[`${key}Address`]);
  const free = { grpc: `127.0.0.1:${await freePort()}`, http: `127.0.0.1:${await freePort()}` };
  await expect(start({ ...free, [key]: taken })).rejects.toThrow(
    `cannot listen on ${taken} (${key}): the port is already in use`,
  );
  await start(free);
});

test('closing ends links and subscriptions, is harmless twice, and loses nothing', async () => {
  const rig = await start();
  const relay = await rig.relay();
  await relay.picture([change(anAlert())], true);
  const subscriber = await rig.subscribe();
  await Promise.all([rig.dispatcher.close(), rig.dispatcher.close()]);
  const shutdown = { code: status.UNAVAILABLE, details: 'the dispatcher is shutting down' };
  expect([await relay.ended, await subscriber.ended]).toMatchObject([shutdown, shutdown]);
  const next = await start();
  expect(await next.kinds()).toEqual(['relayUp', 'alarmOpened', 'relayDown', 'alarmChanged']);
  expect(await next.list('alerts')).toMatchObject([{ id: 'alert-1', stale: true }]);
});

test('it is not ready on a Redis that a newer dispatcher has taken over', async () => {
  await redis.client.hset('{monp-dispatcher}:identity', '', '{"format":2}');
  const rig = await startRigUnready(redis.server.url);
  await expect
    .poll(() => rig.http('/readyz'))
    .toMatchObject({
      status: 503,
      body: { message: expect.stringContaining('format 2') },
    });
});
