import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { ANYONE } from '../access/caller.js';
import { readEvents } from '../events/event-log.js';
import { compileFilter } from '../events/filter.js';
import { Warnings } from '../health/warnings.js';
import { LIMITS } from '../limits.js';
import { MemoryStore } from '../store/memory-store.js';
import { transact } from '../store/transaction.js';
import { SubscriptionItem } from './item.js';
import { Subscription } from './subscription.js';

test('an event that is both read from the log and offered live is written once', async () => {
  const store = new MemoryStore();
  const logEvent = () => transact(store, async (transaction) => transaction.log({ relayId: 'north', kind: undefined }));
  const start = { caller: ANYONE, cursor: '0-0', filter: compileFilter(), picture: false };
  const subscription = new Subscription({ store, limits: LIMITS }, new Warnings({ store }), start, () => {});
  const written = [];
  const render = ({ kind, cursor }) => (kind === 'event' ? String(written.push(cursor)) : '');

  await logEvent();
  const running = subscription.run({ stream: new PassThrough(), render });
  await expect.poll(() => written.length).toBe(1);
  await logEvent();
  const { events } = await readEvents(store, '0');
  for (const logged of events)
    subscription.offerEvent(logged, new SubscriptionItem('event', logged.bytes, logged.event.cursor));

  await expect.poll(() => written).toEqual(events.map(({ event }) => event.cursor));
  subscription.end();
  await running;
});
