import { expect, onTestFinished, test, vi } from 'vitest';
import { startRun, useSiteStores } from '../../../test/support/site-store.js';
import type { Epoch, Outbox } from './outbox.js';

const openStore = useSiteStores();

/** Acknowledges batch after batch. Gives `e` for each event, and the length of each gap. */
async function drain(outbox: Outbox, epoch: Epoch) {
  let sent = '';
  while (outbox.hasUnsent(epoch)) {
    for (const { record } of (await outbox.nextBatch(epoch, epoch.mark, 65_536)).records) {
      sent += record?.$case === 'gap' ? record.value : 'e';
      epoch.mark += record?.$case === 'gap' ? record.value : 1;
    }
  }
  return sent;
}

test('epochs are offered oldest first, and a run without events leaves none', async () => {
  const { store } = await openStore();
  for (const events of ['uru', '', 'r']) await (await startRun(store)).finish(events);
  const { outbox, step } = await startRun(store);
  await step('ur');
  expect(outbox.backlog).toBe(6);
  expect(await Promise.all(outbox.epochs.map((epoch) => drain(outbox, epoch)))).toEqual(['eee', 'e', 'ee']);
  expect(outbox.backlog).toBe(0);
});

test('events that are gone are sent as gaps in their place', async () => {
  const { store } = await openStore();
  const earlier = await startRun(store);
  await earlier.finish('rrururrr');
  await store.shedEvents(earlier.outbox.current.id, 'routine', 0);
  const { outbox } = await startRun(store);
  expect(await Promise.all(outbox.epochs.map((epoch) => drain(outbox, epoch)))).toEqual(['2e1e3', '']);
});

test('a mark that goes back beyond memory is served from Redis, with no gap', async () => {
  const { outbox, finish } = await startRun((await openStore()).store);
  await finish('ur'.repeat(5001));
  outbox.current.mark = 2;
  expect(await drain(outbox, outbox.current)).toBe('e'.repeat(10_000));
});

test('events that Redis has not taken yet are no gap', async () => {
  const { store, client } = await openStore();
  const { outbox, step } = await startRun(store);
  client.disconnect();
  await step('r'.repeat(10_001));
  expect(await drain(outbox, outbox.current)).toBe('e'.repeat(10_001));
});

test('events in a Redis that cannot be read are no gap', async () => {
  const { store, client } = await openStore();
  await (await startRun(store)).finish('u');
  const { outbox } = await startRun(store);
  client.disconnect();
  await expect(Promise.all(outbox.epochs.map((epoch) => drain(outbox, epoch)))).rejects.toThrow();
});

test('the age of the backlog is that of its oldest event that is kept, and unknown while Redis is down', async () => {
  const { store, client } = await openStore();
  vi.useFakeTimers({ toFake: ['Date'], now: 1000 });
  onTestFinished(() => void vi.useRealTimers());
  await (await startRun(store)).finish('ur');
  const { outbox, step } = await startRun(store);
  const [earlier, current] = outbox.epochs;
  vi.setSystemTime(5000);
  await step('u');
  expect(await outbox.oldestAge(8000)).toBe(7);
  earlier.mark = 1;
  await store.shedEvents(earlier.id, 'routine', 0);
  expect(await outbox.oldestAge(8000)).toBe(3);
  client.disconnect();
  expect(await outbox.oldestAge(8000)).toBeNaN();
  [earlier.mark, current.mark] = [2, 1];
  expect(await outbox.oldestAge(8000)).toBe(0);
});

test('a wipe changes the origin only if no run is there to write the index again', async () => {
  const { store, client } = await openStore();
  const first = await startRun(store);
  await first.finish('uu');
  const second = await startRun(store);
  await client.flushall();
  await second.finish('');
  const { id } = first.outbox.current;
  const third = await startRun(store);
  expect(third.outbox.inventory).toMatchObject({ origin: id, lastEvents: { [id]: 2 } });
  await third.journal.close();
  await client.flushall();
  expect((await startRun(store)).outbox.inventory.origin).not.toBe(id);
});
