import { beforeEach, describe, expect, test } from 'vitest';
import { redisTarget } from '../../../libs/redis/target.js';
import { silentLog, useRedis } from '../../../test/support/dispatcher-rig.js';
import { MemoryStore } from './memory-store.js';
import { Table } from './records.js';
import { RedisStore } from './redis-store.js';
import { compareLogIds, type SharedStore } from './store.js';
import { transact } from './transaction.js';

const redis = useRedis();
const nothing = { expect: [], write: [], append: [], publish: [] };
const cell = { table: 'table', key: 'key' };

describe.each([
  ['memory', () => new MemoryStore()],
  ['Redis', () => new RedisStore(redisTarget.parse(redis.server.url), silentLog)],
])('a store in %s', (_name, create) => {
  let store: SharedStore;
  let heard: string[];
  const append = (...texts) => store.commit({ ...nothing, append: texts.map((text) => Buffer.from(text)) });
  const logged = async (from = '0-0', limit = 100) =>
    (await store.readLog(from, limit)).entries.map(({ value }) => String(value));

  beforeEach(async () => {
    store = create();
    heard = [];
    store.listen('channel', (message) => heard.push(message));
    await store.open();
    await expect.poll(() => store.size('table')).toBe(0);
    return () => store.close();
  });

  test('a commit writes, appends and publishes together', async () => {
    const done = await store.commit({
      expect: [{ ...cell, value: undefined }],
      write: [{ ...cell, value: 'one' }],
      append: [Buffer.of(0, 255)],
      publish: [{ channel: 'channel', message: 'hello' }],
    });
    expect(done).toBe(true);
    expect((await store.read([{ table: 'table', key: 'absent' }, cell])).values).toEqual([undefined, 'one']);
    expect((await store.readLog('0-0', 10)).entries.map(({ value }) => value)).toEqual([Buffer.of(0, 255)]);
    await expect.poll(() => heard).toEqual(['hello']);
  });

  test.each([undefined, 'other'])('a commit that wrongly expects %s does nothing at all', async (value) => {
    await store.commit({ ...nothing, write: [{ ...cell, value: 'one' }] });
    const done = await store.commit({
      expect: [{ ...cell, value }],
      write: [{ ...cell, value: 'two' }],
      append: [Buffer.from('event')],
      publish: [{ channel: 'channel', message: 'refused' }],
    });
    await store.publish('channel', 'later');
    await expect.poll(() => heard).toEqual(['later']);
    expect([done, (await store.read([cell])).values, await logged()]).toEqual([false, ['one'], []]);
  });

  test('keys and values are kept exactly, whatever text they hold', async () => {
    const texts = ['__proto__', '', 'a\0b\n"\\', '🚒 é\u2028'];
    await store.commit({ ...nothing, write: texts.map((text) => ({ table: 'table', key: text, value: text })) });
    expect(await store.scan('table')).toEqual(new Map(texts.map((text) => [text, text])));
    const expected = texts.map((text) => ({ table: 'table', key: text, value: text }));
    await store.commit({ ...nothing, expect: expected, write: [{ table: 'table', key: '', value: undefined }] });
    expect(await store.size('table')).toBe(3);
  });

  test('a table with a time to keep goes by itself', async () => {
    await store.commit({
      ...nothing,
      write: [
        { ...cell, value: 'one', keepMs: 20 },
        { table: 'long', key: '', value: 'two', keepMs: 30 * 86_400_000 },
      ],
    });
    await expect.poll(() => store.size('table')).toBe(0);
    expect(await store.size('long')).toBe(1);
  });

  test('publishing tells whether anyone listens', async () => {
    expect([await store.publish('channel', ''), await store.publish('deserted', '')]).toEqual([true, false]);
  });

  test('the log is read in order from any ID', async () => {
    expect(await store.readLog('0-0', 10)).toMatchObject({ entries: [], head: '0-0', trimmed: '0-0' });
    await append('a', 'b', 'c');
    const { entries, head } = await store.readLog('0-0', 10);
    expect(compareLogIds(entries[0].id, entries[1].id)).toBeLessThan(0);
    expect(head).toBe(entries[2].id);
    expect([await logged(entries[1].id), await logged('0-0', 1), await logged('0-0', 0)]).toEqual([
      ['b', 'c'],
      ['a'],
      [],
    ]);
  });

  test('a read names the entry before its first', async () => {
    await append('a', 'b');
    const [a, b] = (await store.readLog('0-0', 10)).entries.map(({ id }) => id);
    const previousOf = async (id: string) => (await store.readLog(id, 0)).previous;
    expect([await previousOf(a), await previousOf(b)]).toEqual([undefined, a]);
  });

  test('trimming by length and by age remembers the last ID dropped', async () => {
    await append('a', 'b', 'c');
    const ids = (await store.readLog('0-0', 10)).entries.map(({ id }) => id);
    await store.trimLog(1e15, 3);
    expect(await logged()).toEqual(['a', 'b', 'c']);
    await store.trimLog(60_000, 1);
    expect([await logged(), (await store.readLog('0-0', 0)).trimmed]).toEqual([['c'], ids[1]]);
    await store.trimLog(0, 10);
    expect(await store.readLog('0-0', 10)).toMatchObject({ entries: [], trimmed: ids[2], head: ids[2] });
  });

  test('transactions that race on one cell lose no update', async () => {
    const counter = new Table<{ count: number }>('counter').cell();
    const increment = () =>
      transact(store, async (transaction) => {
        await transaction.load([counter]);
        const count = (transaction.get(counter)?.count ?? 0) + 1;
        transaction.set(counter, { count });
        return count;
      });
    expect((await Promise.all(Array.from({ length: 5 }, increment))).sort()).toEqual([1, 2, 3, 4, 5]);
  });

  test('a record in a newer format is refused, and says so', async () => {
    await store.commit({ ...nothing, write: [{ ...cell, value: '{"format":2,"record":{}}' }] });
    await expect(new Table('table').scan(store)).rejects.toThrow('data in format 2, but this dispatcher reads 1');
  });
});
