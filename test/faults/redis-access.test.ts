import pino from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { connectRedis, whenReady } from '../../libs/redis/connection.js';
import { warnUnlessDurable } from '../../libs/redis/durability.js';
import { faultOfSentinels } from '../../libs/redis/sentinel.js';
import { redisTarget } from '../../libs/redis/target.js';
import { freePort } from '../support/ports.js';
import { PASSWORD, RedisSite, SENTINEL_PASSWORD } from '../support/redis-topologies.js';

const LOGIN = 'Redis refused the login: check the username and password';
const TLS = 'TLS with Redis failed: check the certificates';

function connect(settings: object) {
  const lines: string[] = [];
  const log = pino({}, { write: (line) => lines.push(line) });
  const client = connectRedis(redisTarget.parse(settings).holding('key'), 'commands', log);
  warnUnlessDurable(client, log);
  onTestFinished(() => client.disconnect());
  return { client, lines, messages: () => lines.map((line) => JSON.parse(line).msg) };
}

async function expectRefusal(settings: object, headline: string, cause: RegExp) {
  const { client, lines, messages } = connect(settings);
  await expect.poll(messages).toContain(headline);
  client.disconnect();
  expect(lines.join()).toMatch(cause);
  expect(lines.join()).not.toMatch(/hunter2|PRIVATE KEY/);
}

const TOPOLOGIES = {
  standalone: async (site: RedisSite) => ({ url: `redis://${(await site.server()).address}` }),
  async sentinel(site: RedisSite) {
    const { address } = await site.sentinel({ main: await site.server() }, 1);
    return { sentinel: { nodes: [address], master: 'main', password: SENTINEL_PASSWORD } };
  },
  async cluster(site: RedisSite) {
    const { address, admin } = await site.clusterNode(await freePort());
    await admin.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16_383);
    return { cluster: { nodes: [address] } };
  },
};

test.each(Object.entries(TOPOLOGIES))('%s: the log names a wrong password or certificate', async (_name, start) => {
  const site = new RedisSite();
  const [where, { tls }, password] = [await start(site), site, PASSWORD];
  expect(await whenReady(connect({ ...where, ...site.access }).client, 20_000)).toBe(true);
  await expectRefusal({ ...where, tls, password: 'wrong-hunter2' }, LOGIN, /WRONGPASS/);
  await expectRefusal({ ...where, tls }, LOGIN, /NOAUTH/);
  await expectRefusal({ ...where, password, tls: { ...tls, caFile: site.strangerFile } }, TLS, /self.signed/);
  await expectRefusal({ ...where, password, tls: { ...tls, serverName: 'redis.example.org' } }, TLS, /not match/);
  await expectRefusal({ ...where, password, tls: { caFile: tls.caFile } }, TLS, /certificate required/);
});

test("a missing client certificate is named whether the server's alert or its reset arrives first", async () => {
  const site = new RedisSite();
  const { endpoint } = redisTarget.parse({ ...(await TOPOLOGIES.sentinel(site)), tls: { caFile: site.tls.caFile } });
  for (let tries = 0; tries < 20; tries++) expect(await faultOfSentinels(endpoint)).toMatch(/certificate required/);
});

test("the log names a sentinel's own wrong password, and an unknown master", async () => {
  const site = new RedisSite();
  const { sentinel } = await TOPOLOGIES.sentinel(site);
  await expectRefusal({ ...site.access, sentinel: { ...sentinel, password: PASSWORD } }, LOGIN, /sentinel.*WRONGPASS/);
  await expectRefusal({ ...site.access, sentinel: { ...sentinel, master: 'mian' } }, 'Redis is down', /No such master/);
});

test('eviction and a missing AOF are warned of once for each server, though CONFIG is forbidden', async () => {
  const site = new RedisSite();
  const user = 'user gateway on >secret ~* &* +@all -config';
  const first = await site.server('appendonly no', 'maxmemory-policy allkeys-lru', user);
  const second = await site.server('appendonly no', user, `replicaof 127.0.0.1 ${first.port}`);
  await expect.poll(() => second.admin.info('replication')).toContain('master_link_status:up');
  const { address, admin } = await site.sentinel({ main: first }, 1);
  const sentinel = { nodes: [address], master: 'main', password: SENTINEL_PASSWORD };
  const { client, messages } = connect({ sentinel, username: 'gateway', password: 'secret', tls: site.tls });
  const advice = () => messages().flatMap((message) => message.split(': set ').slice(1));
  await expect.poll(advice).toEqual(['maxmemory-policy noeviction', 'appendonly yes']);

  await first.admin.client('KILL', 'USER', 'gateway');
  await expect.poll(messages).toContain('Redis is up');
  await client.ping();
  await expect.poll(() => admin.call('SENTINEL', 'FAILOVER', 'main')).toBe('OK');
  await expect.poll(() => client.info('server')).toContain(`tcp_port:${second.port}`);
  await expect.poll(advice).toEqual(['maxmemory-policy noeviction', 'appendonly yes', 'appendonly yes']);
});

test('a durable server draws no warning, and one that hides its settings does', async () => {
  const site = new RedisSite();
  const url = `redis://${(await site.server('user blind on >secret ~* &* +@all -info')).address}`;
  const durable = connect({ url, ...site.access });
  await whenReady(durable.client, 20_000);
  await durable.client.ping();
  expect(durable.messages()).toEqual([]);
  const blind = connect({ url, username: 'blind', password: 'secret', tls: site.tls });
  await expect.poll(blind.messages).toEqual([expect.stringContaining('does not show its settings')]);
});
