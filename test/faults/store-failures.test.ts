/** A real relay, dispatcher and Redis, with the default timings. The Redis goes on answering, but stores nothing. */
import { mkdirSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { DispatcherClient } from '../../libs/client/client.js';
import type { Update } from '../../libs/client/subscription.js';
import { startRig } from '../support/dispatcher-rig.js';
import { startGateway } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { ENGINE_7, FIRE_1, rawRadio } from '../support/raw-radio.js';

const LADDER_3 = 'sip:ladder-3@example.org';

/** Begins a fault, and answers with what ends it. */
type Fault = (redis: Redis) => Promise<() => Promise<unknown>>;

const setting =
  (name: string, value: string): Fault =>
  async (redis) => {
    await redis.config('SET', name, value);
    return () => redis.config('SET', name, '0');
  };

const demote: Fault = async (redis) => {
  await redis.replicaof('127.0.0.1', await freePort());
  return () => redis.replicaof('NO', 'ONE');
};

const breakSnapshots: Fault = async (redis) => {
  const [, folder] = await redis.config('GET', 'dir');
  mkdirSync(join(folder, 'dump.rdb'));
  await redis.config('SET', 'save', '3600 1');
  await redis.bgsave();
  return () => {
    rmdirSync(join(folder, 'dump.rdb'));
    return redis.config('SET', 'save', '');
  };
};

const holdWrites: Fault = async (redis) => {
  await redis.client('PAUSE', 100_000, 'WRITE');
  return () => redis.client('UNPAUSE');
};

function follow(address: string, request = {}) {
  const client = new DispatcherClient({ address, tls: false });
  const updates: Update[] = [];
  onTestFinished(() => client.close());
  void (async () => {
    for await (const update of client.subscribe(request)) updates.push(update);
  })();
  return (kind: Update['$case']) => updates.findLast(({ $case }) => $case === kind)?.value;
}

/** One alarm is open by the time that it answers. */
async function start() {
  const gateway = await startGateway();
  const redis = new Redis(gateway.centreRedis.url);
  onTestFinished(() => redis.disconnect());
  const radio = await rawRadio(FIRE_1, gateway.port);
  await radio.alert(ENGINE_7);
  await expect.poll(gateway.alarms).toHaveLength(1);
  return { gateway, redis, radio };
}

test.each<[string, Fault, RegExp]>([
  ['is full', setting('maxmemory', '1'), /OOM/],
  ['has become a replica', demote, /READONLY|cannot reach/],
  ['cannot save to disk', breakSnapshots, /MISCONF/],
  ['has too few replicas', setting('min-replicas-to-write', '1'), /NOREPLICAS/],
  ['leaves writes unanswered', holdWrites, /stopped answering|timed out|cannot reach/],
])('when Redis %s every front says so, and the alarm comes afterwards', async (_name, strike, cause) => {
  const { gateway, redis, radio } = await start();
  const { dispatcher } = gateway;
  const [plain, accepting] = [follow(gateway.grpc), follow(gateway.grpc, { acceptIncomplete: true })];
  const events = (await fetch(`${dispatcher.url}/v1/events/stream`)).text();
  await expect.poll(() => [plain('checkpoint'), accepting('checkpoint')]).toMatchObject([{}, {}]);

  const heal = await strike(redis);
  await radio.alert(LADDER_3);
  const message = expect.stringMatching(cause);
  await expect.poll(() => plain('interrupted')).toMatchObject({ code: 'UNAVAILABLE', message });
  await expect
    .poll(() => accepting('checkpoint').warnings)
    .toContainEqual({ kind: 'KIND_STORE_FAILING', incomplete: true, message, relayId: '' });
  expect(await events).toContain(': refusal {"reason":"REFUSAL_REASON_UNAVAILABLE"');
  for (const path of ['/readyz', '/v1/alarms', '/v1/relays', '/v1/events']) {
    expect(await dispatcher.get(path)).toEqual({ reason: 'REFUSAL_REASON_UNAVAILABLE', message });
  }
  expect(await dispatcher.metric('monp_dispatcher_view_incomplete')).toBe(1);

  await heal();
  await expect.poll(gateway.alarms).toMatchObject([{ userId: ENGINE_7 }, { userId: LADDER_3 }]);
  await expect.poll(() => plain('event')).toBeDefined();
  await expect.poll(() => accepting('checkpoint').warnings).toEqual([]);
  expect(await dispatcher.metric('monp_dispatcher_view_incomplete')).toBe(0);
});

test("when one relay's writes fail, every replica names it and stays ready", async () => {
  const { gateway, redis, radio } = await start();
  const other = await startRig(gateway.centreRedis.url);
  const subscriber = follow(`127.0.0.1:${other.dispatcher.grpcAddress.port}`);
  const table = '{monp-dispatcher}:relay:north-ridge:alarm-bookmarks';
  await redis.multi().rename(table, 'aside').set(table, 'not a hash').exec();
  await radio.alert(LADDER_3);

  const warnings = [{ kind: 'KIND_RELAY_NOT_STORED', incomplete: true, relayId: 'north-ridge' }];
  await expect.poll(() => subscriber('checkpoint')).toMatchObject({ warnings });
  expect((await other.http('/v1/alarms')).body).toMatchObject({ alarms: [{ userId: ENGINE_7 }], warnings });
  expect((await fetch(`${gateway.dispatcher.url}/readyz`)).status).toBe(200);

  await redis.rename('aside', table);
  await expect.poll(gateway.alarms).toHaveLength(2);
  await expect.poll(() => subscriber('checkpoint').warnings).toEqual([]);
});

test('a Redis that history has filled makes room for a new alarm by itself', async () => {
  const { gateway, redis, radio } = await start();
  const log = '{monp-dispatcher}:log';
  const [[, fields]] = await redis.xrevrangeBuffer(log, '+', '-', 'COUNT', 1);
  await redis.pipeline(Array.from({ length: 30_000 }, () => ['xadd', log, '*', ...fields])).exec();
  await redis.config('SET', 'maxmemory', '5mb');
  await radio.alert(LADDER_3);

  await expect
    .poll(() => gateway.dispatcher.get('/v1/alarms'))
    .toMatchObject({
      alarms: [{ userId: ENGINE_7 }, { userId: LADDER_3 }],
      warnings: [{ kind: 'KIND_HISTORY_SHED', incomplete: false }],
    });
});
