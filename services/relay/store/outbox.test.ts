import { expect, test } from 'vitest';
import { startRun, useRelayStores } from '../../../test/support/relay-store.js';
import type { Epoch, Outbox } from './outbox.js';

const openStore = useRelayStores();

/** Acknowledges batch after batch. Gives `e` for each event, and the length of each gap. */
async function drain(outbox: Outbox, epoch: Epoch) {
  let sent = '';
  while (outbox.hasUnsent(epoch)) {
    for (const { record } of (await outbox.nextBatch(epoch)).records) {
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
