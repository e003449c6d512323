import { inspect } from 'node:util';
import { Queue, Worker } from 'bullmq';
import pino from 'pino';
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../test/support/ports.js';
import { startTestRedis, type TestRedis } from '../../test/support/redis.js';
import { connectRedis, type RedisClient, whenReady } from './connection.js';
import { defineScript } from './script.js';
import { redisTarget } from './target.js';

const PATIENCE_MS = 20_000;

describe('a Redis URL', () => {
  test.each([
    ['redis://host', { host: 'host', port: 6379, db: 0, password: '' }],
    ['REDIS://[::1]:7000/3', { host: '::1', port: 7000, db: 3 }],
    ['redis://:a@b%2F@host/', { host: 'host', username: '', password: 'a@b/' }],
    ['rediss://[::1]', { tls: expect.not.objectContaining({ servername: expect.anything() }) }],
    ['rediss://user:pw@host', { username: 'user', password: 'pw', tls: { servername: 'host' } }],
  ])('%s is understood', (url, endpoint) => {
    expect(redisTarget.parse(url).endpoint).toMatchObject(endpoint);
  });

  test.each([
    ['127.0.0.1:6379', 'neither redis:// nor rediss://'],
    ['redis://', 'no host'],
    ['redis://host:99999', 'a malformed host or port'],
    ['redis://host/zero', 'other than a database number'],
    ['redis://host?db=1', 'other than a database number'],
    ['redis://:100%@host', 'a stray %'],
  ])('%s is refused', (url, cause) => {
    expect(redisTarget.safeParse(url).error?.issues[0]?.message).toContain(cause);
  });

  test('shows no password when printed', () => {
    const target = redisTarget.parse('redis://user:hunter2@host:1/2');
    expect(JSON.stringify(target)).toBe('{"label":"redis://host:1/2"}');
    expect(inspect(target)).not.toContain('hunter2');
  });
});

describe('a connection', () => {
  let redis: TestRedis;
  let logged: { msg: string; cause?: string }[];
  let clients: RedisClient[];

  beforeEach(async () => {
    [logged, clients] = [[], []];
    redis = await startTestRedis();
  });
  afterEach(async () => {
    for (const client of clients) client.disconnect();
    await redis.close();
  });

  function connect(use: 'commands' | 'blocking', url = redis.url) {
    const log = pino({}, { write: (line) => logged.push(JSON.parse(line)) });
    const client = connectRedis(redisTarget.parse(url), use, log);
    clients.push(client);
    return client;
  }

  async function ready(client: RedisClient) {
    expect(await whenReady(client, PATIENCE_MS)).toBe(true);
    return client;
  }

  async function retries(client: RedisClient, count: number) {
    for (let seen = 0; seen < count; seen++) await new Promise((resolve) => client.once('reconnecting', resolve));
  }

  test('fails calls during an outage, never runs them later, and logs down and up once each', async () => {
    const client = await ready(connect('commands'));
    await client.set('kept', 'yes');
    await redis.stop();
    await retries(client, 3);
    await expect(client.set('stale', 'yes')).rejects.toThrow();
    expect(await whenReady(client, 10)).toBe(false);
    await redis.start();
    await ready(client);
    expect(await client.mget('kept', 'stale')).toEqual(['yes', null]);
    expect(logged.map(({ msg }) => msg)).toEqual(['Redis is down', 'Redis is up']);
  });

  test('notices a frozen server even while idle, fails its calls, and sends none twice', async () => {
    const [busy, idle] = [await ready(connect('commands')), await ready(connect('commands'))];
    await redis.pause();
    await expect(busy.incr('count')).rejects.toThrow();
    await expect.poll(() => [busy.status, idle.status]).not.toContain('ready');
    await expect(idle.get('count')).rejects.toThrow();
    await redis.resume();
    await Promise.all([ready(busy), ready(idle)]);
    expect(Number(await busy.get('count'))).toBeLessThanOrEqual(1);
  });

  test('fails a call in flight when the connection is cut', async () => {
    const [client, admin] = [await ready(connect('commands')), await ready(connect('commands'))];
    const id = await client.client('ID');
    const outcome = client.blpop('nothing', 0).catch((error) => error.name);
    await admin.client('KILL', 'ID', id);
    expect(await outcome).toBe('MaxRetriesPerRequestError');
  });

  test('reconnects when its server turns out to be a replica', async () => {
    const client = await ready(connect('commands'));
    const before = await client.client('ID');
    await client.replicaof('127.0.0.1', await freePort());
    await expect(client.set('a', 1)).rejects.toThrow('READONLY');
    await expect.poll(() => client.client('ID')).toBeGreaterThan(before);
  });

  test('logs in with a password, and reports a wrong one without showing it', async () => {
    await (await ready(connect('commands'))).config('SET', 'requirepass', 'right/one');
    await ready(connect('commands', redis.url.replace('//', '//:right%2Fone@')));
    await retries(connect('commands', redis.url.replace('//', '//:hunter2@')), 2);
    expect(logged).toEqual([expect.objectContaining({ cause: expect.stringContaining('WRONGPASS') })]);
    expect(JSON.stringify(logged)).not.toContain('hunter2');
  });

  test.each(['commands', 'blocking'] as const)('for %s never settles for another database', async (use) => {
    const client = connect(use, `${redis.url}/99`);
    expect(await Promise.race([retries(client, 3), whenReady(client, PATIENCE_MS)])).not.toBe(true);
    expect(logged).toEqual([expect.objectContaining({ cause: expect.stringContaining('DB index is out of range') })]);
  });

  test('closes quietly, and is then never ready', async () => {
    const client = await ready(connect('commands'));
    client.disconnect();
    await expect.poll(() => client.status).toBe('end');
    expect(await whenReady(client, PATIENCE_MS)).toBe(false);
    expect(logged).toEqual([]);
  });

  test('for blocking keeps its read and its subscription through a restart', async () => {
    const [reader, subscriber] = [await ready(connect('blocking')), connect('blocking')];
    const heard: string[] = [];
    await subscriber.on('message', (_channel, message) => heard.push(message)).subscribe('news');
    const read = reader.xread('BLOCK', 0, 'STREAMS', 'log', '0');
    await redis.stop();
    await redis.start();
    const writer = await ready(connect('commands'));
    await writer.xadd('log', '1-1', 'a', 'b');
    expect(await read).toEqual([['log', [['1-1', ['a', 'b']]]]]);
    await expect.poll(() => writer.publish('news', 'again')).toBe(1);
    await expect.poll(() => heard).toEqual(['again']);
  });

  test('runs a script with binary values, also after Redis has forgotten it', async () => {
    const client = await ready(connect('commands'));
    const script = defineScript(client, 'get', `return { redis.call('INCRBY', KEYS[1], ARGV[1]), ARGV[2] }`);
    const bytes = Buffer.from([0, 0xff]);
    expect(await script(['n'], [1, bytes])).toEqual([1, bytes]);
    await client.script('FLUSH');
    expect(await script(['n'], [2, bytes])).toEqual([3, bytes]);
    expect(await client.get('n')).toBe('3');
    expect(await defineScript(client, 'count', 'return #ARGV')([], Array(200_000).fill('a'))).toBe(200_000);
  });

  describe('under BullMQ', () => {
    function openQueue(connection: RedisClient) {
      const queue = new Queue('timers', { connection, skipWaitingForReady: true }).on('error', () => {});
      onTestFinished(() => queue.close());
      return queue;
    }

    test('a queue fails fast in an outage, and a worker carries on after a restart and a freeze', async () => {
      const client = await ready(connect('commands'));
      const queue = openQueue(client);
      const done: string[] = [];
      const worker = new Worker('timers', async ({ name }) => done.push(name), { connection: connect('blocking') });
      worker.on('error', () => {});
      const runs = async (name: string) => {
        await expect.poll(() => queue.add(name, {}, { delay: 20, jobId: name })).toBeDefined();
        await expect.poll(() => done).toContain(name);
      };
      try {
        await runs('first');
        await redis.stop();
        await expect(queue.add('lost', {})).rejects.toThrow();
        await redis.start();
        await runs('restarted');
        await redis.pause();
        await expect(queue.getDelayedCount()).rejects.toThrow();
        await redis.resume();
        await runs('thawed');
        expect(done).not.toContain('lost');
      } finally {
        await worker.close(true);
      }
    });

    test('a queue opened during an outage fails fast, and works once Redis is back', async () => {
      await redis.stop();
      const client = connect('commands');
      const queue = openQueue(client);
      await expect(queue.add('lost', {})).rejects.toThrow();
      await redis.start();
      await ready(client);
      await queue.add('kept', {});
      expect(await queue.getWaitingCount()).toBe(1);
    });
  });
});
