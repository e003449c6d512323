import { expect, test } from 'vitest';
import { silent, startRun, useSiteStores } from '../../../test/support/site-store.js';
import { Retention } from './retention.js';

const openStore = useSiteStores();
const TEN_MINUTES = 600_000;

test('acknowledged events are kept for ten minutes, and an earlier epoch goes with its last', async () => {
  const { store } = await openStore();
  await (await startRun(store)).finish('u');
  const { outbox, finish, stored } = await startRun(store);
  await finish('uru');
  const retention = new Retention(outbox, store, 100, silent);
  for (const epoch of outbox.epochs) epoch.mark = 1;
  await retention.sweep(0);
  outbox.current.mark = 3;
  await retention.sweep(TEN_MINUTES - 1);
  expect(await Promise.all(outbox.epochs.map(stored))).toEqual([[1], [1, 2, 3]]);
  await retention.sweep(TEN_MINUTES);
  expect(await Promise.all(outbox.epochs.map(stored))).toEqual([[2, 3]]);
  expect(await store.loadEpochs()).toHaveLength(1);
});

test('events are kept if the mark has gone back behind them', async () => {
  const { store } = await openStore();
  const { outbox, finish, stored } = await startRun(store);
  await finish('uru');
  const retention = new Retention(outbox, store, 100, silent);
  outbox.current.mark = 3;
  await retention.sweep(0);
  outbox.current.mark = 1;
  await retention.sweep(TEN_MINUTES);
  expect(await stored()).toEqual([2, 3]);
});

test.each([
  [5, [2, 3, 4, 5, 6]],
  [4, [2, 4, 5, 6]],
  [3, [2, 4, 6]],
  [2, [4, 6]],
])('an outbox limited to %i drops acknowledged events, then routine, then urgent ones', async (limit, kept) => {
  const { store } = await openStore();
  const { outbox, finish, stored } = await startRun(store);
  await finish('uururu');
  outbox.current.mark = 1;
  await new Retention(outbox, store, limit, silent).sweep(0);
  expect(await stored()).toEqual(kept);
});
