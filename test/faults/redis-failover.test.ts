import { expect, onTestFinished, test } from 'vitest';
import { formatHostPort } from '../../libs/config/values.js';
import { redisTarget } from '../../libs/redis/target.js';
import { RedisStore } from '../../services/dispatcher/store/redis-store.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { silentLog, startRig } from '../support/dispatcher-rig.js';
import { freePort } from '../support/ports.js';
import { FIRE_1, rawRadio } from '../support/raw-radio.js';
import { PASSWORD, type RedisNode, RedisSite, SENTINEL_PASSWORD } from '../support/redis-topologies.js';

const RELAY_PREFIX = 'monp:{relay:north}';
const CHANGES = '{monp-dispatcher}:0:changes';
const ALERT_INTERVAL_MS = 50;

/** A radio raises alerts through a relay linked to one replica. The control room uses the other. */
async function startTraffic(centre: object, scene: object) {
  const start = () => startRig(undefined, { jobIntervalMs: 200 }, { redis: centre });
  const [linked, other] = await Promise.all([start(), start()]);
  const config = relayConfig.parse({
    id: 'north',
    userId: 'sip:dispatch@example.org',
    address: '127.0.0.1',
    port: await freePort(),
    redis: scene,
    dispatcher: formatHostPort(linked.dispatcher.grpcAddress),
    http: '127.0.0.1:0',
    timers: { TFE1: '2s', TFE2: '1s' },
    groups: [FIRE_1],
  });
  const relay = await startRelay(config, config.redis, silentLog);
  onTestFinished(() => relay.close());
  const subscriber = await other.subscribe();
  const radio = await rawRadio(FIRE_1, config.port);
  let sent = 0;
  const alerts = setInterval(() => radio.alert(`sip:engine-${++sent}@example.org`), ALERT_INTERVAL_MS);
  onTestFinished(() => clearInterval(alerts));

  const usersOf = (events, kind) => events.filter((event) => event.kind?.$case === kind).map(({ userId }) => userId);
  const heard = () => usersOf(subscriber.events, 'alertRaised');
  async function wholeLog() {
    const events = [];
    for (let page = { next: '', more: true, events: [] }; page.more; events.push(...page.events)) {
      page = await other.page({ after: page.next, limit: 1000 });
    }
    return events;
  }
  async function alertsFlow() {
    const next = `sip:engine-${sent + 3}@example.org`;
    await expect.poll(heard).toContain(next);
  }

  return {
    alertsFlow,
    /** New alerts reach the subscriber, commands the relay, and timer jobs run on `jobsAt`. */
    async expectService(jobsAt: RedisNode) {
      const since = String(Date.now());
      await alertsFlow();
      const groupId = FIRE_1.id;
      const refusalOf = async () => (await other.command({ joinCall: { groupId } })).body.reason;
      await expect.poll(refusalOf).toBe('REFUSAL_REASON_WRONG_STATE');
      const jobEvents = async () => (await jobsAt.admin.xrange(`${RELAY_PREFIX}:timers:events`, since, '+')).flat(2);
      await expect.poll(jobEvents).toContain('completed');
    },
    async expectNothingLost() {
      clearInterval(alerts);
      await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT_ACK')).toHaveLength(sent);
      const acknowledged = radio.ofType('GROUP_EMERGENCY_ALERT_ACK').map((ack) => ack.originatingUserId);
      await expect.poll(async () => usersOf(await wholeLog(), 'alertRaised')).toEqual(acknowledged);
      await expect.poll(() => [...new Set(heard())]).toEqual(acknowledged);
      await expect.poll(async () => usersOf(await wholeLog(), 'alertLapsed').sort()).toEqual(acknowledged.toSorted());
      expect(usersOf(await wholeLog(), 'eventsLost')).toEqual([]);
      return { heardTwice: heard().length - acknowledged.length };
    },
  };
}

test('Sentinel: a frozen primary takes the end of the log with it, another is killed, and no alert is lost', async () => {
  const site = new RedisSite();
  const [centre, scene] = await Promise.all([site.pair(), site.pair()]);
  const primaries = { centre: centre.primary, scene: scene.primary };
  const sentinels = await Promise.all([1, 2, 3].map(() => site.sentinel(primaries, 2)));
  const nodes = sentinels.map(({ address }) => address);
  const redis = (master: string) => ({ sentinel: { nodes, master, password: SENTINEL_PASSWORD }, ...site.access });
  const traffic = await startTraffic(redis('centre'), redis('scene'));
  await traffic.expectService(scene.primary);
  for (const { admin } of sentinels) {
    await expect.poll(async () => (await admin.info('sentinel')).match(/slaves=1,sentinels=3/g)).toHaveLength(2);
  }

  await centre.replica.admin.config('SET', 'masterauth', 'cut-off');
  await centre.primary.admin.client('KILL', 'TYPE', 'replica');
  await traffic.alertsFlow();
  centre.primary.process.kill('SIGSTOP');
  await traffic.alertsFlow();
  centre.primary.process.kill('SIGCONT');

  scene.primary.process.kill('SIGKILL');
  await traffic.expectService(scene.replica);
  expect((await traffic.expectNothingLost()).heardTwice).toBeGreaterThan(0);
});

test('Cluster: a primary freezes, slots move to another node, and no alert is lost', async () => {
  const site = new RedisSite();
  const { primaries, replica } = await site.cluster('{monp-dispatcher}', RELAY_PREFIX);
  const [first, second, third] = primaries;
  const redis = { cluster: { nodes: [first.address, third.address] }, ...site.access };
  const traffic = await startTraffic(redis, redis);
  await traffic.expectService(second);

  async function moveSlot(key: string, from: RedisNode, to: RedisNode) {
    const slot = await from.admin.cluster('KEYSLOT', key);
    const [fromId, toId] = [await from.admin.cluster('MYID'), await to.admin.cluster('MYID')];
    await to.admin.cluster('SETSLOT', slot, 'IMPORTING', fromId);
    await from.admin.cluster('SETSLOT', slot, 'MIGRATING', toId);
    const keys = await from.admin.cluster('GETKEYSINSLOT', slot, 10_000);
    await from.admin.call('MIGRATE', '127.0.0.1', to.port, '', 0, 5000, 'AUTH', PASSWORD, 'KEYS', ...keys);
    for (const { admin } of [to, from]) await admin.cluster('SETSLOT', slot, 'NODE', toId);
  }

  first.process.kill('SIGSTOP');
  await traffic.alertsFlow();
  first.process.kill('SIGCONT');
  await traffic.expectService(second);

  await moveSlot(RELAY_PREFIX, second, third);
  await moveSlot('{monp-dispatcher}', replica, third);
  await traffic.expectService(third);
  expect(await third.admin.call('PUBSUB', 'SHARDNUMSUB', CHANGES)).toEqual([CHANGES, 2]);

  // Whether anyone listens is how a command learns at once that its relay's replica has gone.
  const store = new RedisStore(redisTarget.parse(redis), silentLog);
  onTestFinished(() => store.close());
  store.listen('attended', () => {});
  await expect.poll(() => store.publish('attended', '')).toBe(true);
  expect(await store.publish('deserted', '')).toBe(false);
  await traffic.expectNothingLost();
});
