import { appendFileSync, mkdirSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../../test/support/cli.js';
import { createLogger } from '../logging/logger.js';
import { connectRedis, whenReady } from './connection.js';
import { startOwnRedis } from './resilient.js';

const log = createLogger('test', 'silent');
const COUNT = 2000;

async function start(home) {
  const own = await startOwnRedis(home, log);
  const client = connectRedis(own.target, 'commands', log);
  const stop = () => own.close(client.disconnect());
  onTestFinished(stop);
  await whenReady(client, 20_000);
  return { trouble: await own.trouble, client, stop };
}

/** A base with the keys `base-N`, and an increment with the transactions `a-N` and `b-N`. */
async function storedData(settings = []) {
  const home = scratchFolder();
  const { client, stop } = await start(home);
  await client.config('SET', 'appendfsync', 'no', ...settings);
  const each = (write) => Promise.all(Array.from({ length: COUNT }, (_, n) => write(n, 'x'.repeat(50))));
  await each((n, value) => client.set(`base-${n}`, value));
  await client.bgrewriteaof();
  await expect.poll(() => client.info('persistence')).toMatch(/aof_rewrite_in_progress:0.*aof_rewrite_scheduled:0/s);
  await each((n, value) => client.multi().set(`a-${n}`, value).set(`b-${n}`, value).exec());
  await stop();
  const folder = join(home, 'appendonlydir');
  const fileOf = (part) =>
    join(
      folder,
      readdirSync(folder).find((name) => name.includes(part)),
    );
  return { home, fileOf };
}

const cutTo = (share) => (file) => truncateSync(file, Math.floor(readFileSync(file).length * share));
const overwrite = (share, octets) => (file) => {
  const content = readFileSync(file);
  octets.copy(content, Math.floor(content.length * share));
  writeFileSync(file, content);
};
const misspell = (file) =>
  writeFileSync(file, readFileSync(file, 'latin1').replace(/(\$3\r\n)set(\r\n\$6\r\na-1000)/, '$1sat$2'), 'latin1');

// biome-ignore format: a table
test.each([
  ['zeros after the increment', 'incr', (file) => appendFileSync(file, Buffer.alloc(512)), [1, 1]],
  ['half an increment', 'incr', cutTo(0.5), [1, 0.5]],
  ['a zeroed sector within the increment', 'incr', overwrite(0.5, Buffer.alloc(512)), [1, 0.99]],
  ['a command that has become another word', 'incr', misspell, [1, 0.99]],
  ['zeros that make the increment very long', 'incr', (file) => truncateSync(file, 33 * 2 ** 20), [1, 1]],
  ['a transaction that has lost its beginning', 'incr', (file) => overwrite(readFileSync(file).lastIndexOf('MULTI') / readFileSync(file).length + 1e-9, Buffer.from('MULTH'))(file), [1, 0.99]],
  ['no increment', 'incr', rmSync, [1, 0]],
  ['half a base', 'base', cutTo(0.5), [0.49, 1]],
  ['a zeroed start of the base', 'base', overwrite(0, Buffer.alloc(512)), [0.99, 1]],
  ['no base', 'base', rmSync, [0, 1]],
  ['an empty manifest', 'manifest', cutTo(0), [1, 1]],
  ['half a manifest', 'manifest', cutTo(0.5), [1, 1]],
  ['a zeroed manifest', 'manifest', overwrite(0, Buffer.alloc(512)), [1, 1]],
  ['no manifest', 'manifest', rmSync, [1, 1]],
  ['half a base in RDB format', 'base', cutTo(0.5), [0, 1], ['aof-use-rdb-preamble', 'yes']],
  ['a garbled base in RDB format', 'base', overwrite(0.5, Buffer.alloc(9, 0xa5)), [0, 1], ['aof-use-rdb-preamble', 'yes']],
])('with %s, Redis starts with what can be read', async (_, part, damage, [baseShare, incrementShare], settings = []) => {
  const { home, fileOf } = await storedData(settings);
  const file = fileOf(part);
  damage(file);
  const damaged = damage === rmSync ? [] : [readFileSync(file)];

  const { client, trouble } = await start(home);
  const [base, a, b] = await Promise.all(['base', 'a', 'b'].map(async (name) => (await client.keys(`${name}-*`)).length));
  expect(trouble).toEqual({ message: expect.stringMatching(/damaged: .*appendonly/), isVolatile: false });
  expect([base >= baseShare * COUNT, a >= incrementShare * COUNT, b]).toEqual([true, true, a]);
  const kept = readdirSync(join(home, 'damaged-1')).map((name) => readFileSync(join(home, 'damaged-1', name), 'base64'));
  expect(kept).toEqual(expect.arrayContaining(damaged.map((octets) => octets.toString('base64'))));
});

test('sound files are left alone', async () => {
  const { home } = await storedData();
  const { client, trouble } = await start(home);
  expect([trouble, await client.dbsize()]).toEqual([undefined, 3 * COUNT]);
});

test('damage is reported again if the power goes before that was stored, and three sets of damaged files are kept', async () => {
  const { home, fileOf } = await storedData();
  for (let cuts = 0; cuts < 4; cuts++) {
    appendFileSync(fileOf('incr'), Buffer.alloc(1));
    await (await start(home)).stop();
  }
  expect((await start(home)).trouble.message).toContain('1 octets of appendonly.aof');
  expect(readdirSync(home).filter((name) => name.startsWith('damaged'))).toEqual([
    'damaged-2',
    'damaged-3',
    'damaged-4',
  ]);
});

test('a value that looks like commands is never run as them', async () => {
  const home = scratchFolder();
  const resp = (...args) => `*${args.length}\r\n${args.map((arg) => `$${arg.length}\r\n${arg}\r\n`).join('')}`;
  const forged = resp('SET', 'alert', resp('FLUSHALL')).replace('SET', '\0\0\0');
  writeFileSync(join(home, 'appendonly.aof'), resp('SET', 'before', '1') + forged + resp('SET', 'after', '1'));
  expect((await (await start(home)).client.keys('*')).sort()).toEqual(['after', 'before']);
});

test('a folder that cannot be written gives way to a temporary copy', async () => {
  const { home } = await storedData();
  mkdirSync(join(home, 'room'));
  const { client, trouble } = await start(home);
  expect([trouble.isVolatile, await client.dbsize()]).toEqual([true, 3 * COUNT]);
});
