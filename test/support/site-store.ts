import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { Event } from '../../libs/api/monp/gateway/v1/events.js';
import { createLogger } from '../../libs/logging/logger.js';
import { connectRedis, whenReady } from '../../libs/redis/connection.js';
import { redisTarget } from '../../libs/redis/target.js';
import { Journal } from '../../libs/site/store/journal.js';
import { Outbox } from '../../libs/site/store/outbox.js';
import { RedisStore } from '../../libs/site/store/redis-store.js';
import { startTestRedis, type TestRedis } from './redis.js';

export const silent = createLogger('test', 'silent');

/** One Redis for the calling file. Each call of the result gives a site's store under a prefix of its own. */
export function useSiteStores() {
  let redis: TestRedis;
  beforeAll(async () => {
    redis = await startTestRedis();
  });
  afterAll(() => redis.close());

  return async () => {
    const target = redisTarget.parse(redis.url);
    const client = connectRedis(target, 'commands', silent);
    onTestFinished(() => client.disconnect());
    await whenReady(client, 20_000);
    const prefix = `{${randomUUID()}}`;
    return { redis, target, client, prefix, store: new RedisStore(client, prefix, silent) };
  };
}

/** One run of a site, as far as its events go. */
export async function startRun(store: RedisStore) {
  const journal = new Journal(silent);
  const outbox = new Outbox(() => journal.unsavedEvents);
  outbox.open(store, await store.loadIndex());
  await journal.attach(store, outbox);
  onTestFinished(() => journal.close());

  /** One step, with an event for each letter: `u` for urgent, `r` for routine. Resolves when it may go on air. */
  const step = (events: string) =>
    new Promise<void>((proceed) => {
      const entries = [...events].map((lane) =>
        outbox.number(Event.create({ urgent: lane === 'u', occurredAt: new Date() })),
      );
      journal.commit(entries, () => {
        outbox.release(entries);
        proceed();
      });
    });
  /** A run that takes one step and stops. */
  const finish = (events: string) => step(events).then(() => journal.close());
  const stored = async (epoch = outbox.current) =>
    (await store.readEvents(epoch.id, 1, epoch.last, epoch.last)).map(({ number }) => number);
  return { journal, outbox, step, finish, stored };
}
