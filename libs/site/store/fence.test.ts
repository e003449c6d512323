import { expect, test, vi } from 'vitest';
import { silent, startRun, useSiteStores } from '../../../test/support/site-store.js';
import { RedisStore } from './redis-store.js';

const openStore = useSiteStores();

test('a commit under an old token writes nothing, and its events can still be handed to the holder, once', async () => {
  const { client, prefix, store } = await openStore();
  const fence = { token: 1, depose: vi.fn() };
  const oldStore = new RedisStore(client, prefix, silent, fence);
  const old = await startRun(oldStore);
  await old.step('u');
  await client.hset(`${prefix}:lease`, 'token', 2);
  const holder = await startRun(new RedisStore(client, prefix, silent, { token: 2, depose: vi.fn() }));

  old.journal.record('key', { kind: 'command', id: 'late', ranAt: 0 });
  await old.step('ur');
  await expect.poll(() => fence.depose).toHaveBeenCalled();
  expect([await store.loadMachines(), await old.stored()]).toEqual([[], [1]]);

  old.journal.isHeld = () => true;
  void old.step('u');
  const events = old.journal.abandon();
  for (const _ of [1, 2]) await oldStore.handOver({ ...old.outbox.current, last: 3 }, events);
  holder.outbox.adopt(await store.loadEpochs());
  expect(await old.stored()).toEqual([1, 2, 3]);
  expect(holder.outbox.epochs).toMatchObject([{ id: old.outbox.current.id, last: 3 }, holder.outbox.current]);
});
