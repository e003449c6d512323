import { expect, onTestFinished, test } from 'vitest';
import { redisTarget } from '../../../libs/redis/target.js';
import { silentLog, useRedis } from '../../../test/support/dispatcher-rig.js';
import { latestCursor, readEvents } from '../events/event-log.js';
import { writeBytes } from './records.js';
import { RedisStore } from './redis-store.js';
import { splitLogId } from './store.js';

const redis = useRedis();

/** A log of one event, on a server that has just begun a new history, as a promoted replica does. */
async function afterFailover() {
  const store = new RedisStore(redisTarget.parse(redis.server.url), silentLog);
  onTestFinished(() => store.close());
  store.listen('channel', () => {});
  await store.open();
  const append = async () => {
    await store.commit({ expect: [], write: [], append: [writeBytes(Buffer.of())], publish: [] });
    return latestCursor(store);
  };
  await expect.poll(() => store.size('table')).toBe(0);
  const restartPoint = await append();
  await redis.server.stop();
  await redis.server.start();
  await expect.poll(() => store.size('table')).toBe(0);
  const cursorsAfter = async (cursor: string) =>
    (await readEvents(store, cursor)).events.map(({ event }) => event.cursor);
  const lostAfter = (cursor: string) => `${splitLogId(cursor)[0]}-99`;
  return { restartPoint, append, cursorsAfter, lostAfter };
}

test('a cursor that was lost with the end of the log goes on with the events that are sent again', async () => {
  const { restartPoint, append, cursorsAfter, lostAfter } = await afterFailover();
  expect(await cursorsAfter(lostAfter(restartPoint))).toEqual([]);
  const resent = await append();
  expect(await cursorsAfter(lostAfter(restartPoint))).toEqual([resent]);
});

test("if the new primary's clock is behind, a lost cursor is refused and told where to resume", async () => {
  const { restartPoint, append, cursorsAfter, lostAfter } = await afterFailover();
  const refusal = {
    code: 'CURSOR_EXPIRED',
    message: expect.stringContaining(`past ${restartPoint} must resume from there`),
  };
  await expect(cursorsAfter(`${Date.now() + 3_600_000}-0`)).rejects.toMatchObject(refusal);
  const resent = await append();
  await expect(cursorsAfter(lostAfter(resent))).rejects.toMatchObject(refusal);
  expect([await cursorsAfter(restartPoint), await cursorsAfter(resent)]).toEqual([[resent], []]);
});
