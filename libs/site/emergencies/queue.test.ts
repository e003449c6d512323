import { expect, test } from 'vitest';
import { EmergencyRecord } from '../../api/monp/gateway/v1/emergencies.js';
import { EmergencyQueue } from './queue.js';

const live = (id: string, version = 1) => EmergencyRecord.create({ id, version, onAir: 'ON_AIR_LIVE' });
const over = (id: string, version = 1) => EmergencyRecord.create({ id, version, onAir: 'ON_AIR_ENDED' });
const idsIn = (queue: EmergencyQueue, maxBytes = 10_000) => queue.nextBatch(maxBytes, 0).records.map(({ id }) => id);

function queueOf(...records: EmergencyRecord[]) {
  const queue = new EmergencyQueue();
  for (const record of records) queue.put(record, '192.0.2.1');
  return queue;
}

test('an emergency that began and ended while it waited goes once, ended', () => {
  expect(queueOf(live('a'), over('a', 2)).nextBatch(10_000, 0).records).toEqual([over('a', 2)]);
});

test('live records go first, and a flood from one address does not hold up another', () => {
  const queue = queueOf(over('ended'), live('a'), live('b'), live('c'));
  queue.put(live('other'), '192.0.2.2');
  queue.put(over('gave up'), '192.0.2.3');
  for (const id of 'defg') queue.put(live(id), '192.0.2.1');
  expect(idsIn(queue)).toEqual(['a', 'other', 'b', 'ended', 'c', 'd', 'e', 'gave up', 'f', 'g']);
});

test('a batch holds a record however small it is to be, and only the last completes the link', () => {
  const queue = queueOf(live('a'), live('b'));
  expect([queue.nextBatch(1, 7), queue.nextBatch(1, 8)]).toEqual([
    { serial: 1, uptimeMs: 7, records: [live('a')], completes: false },
    { serial: 2, uptimeMs: 8, records: [live('b')], completes: true },
  ]);
  expect(queue.hasUnsent).toBe(false);
  queue.put(live('c'), '');
  expect(queue.nextBatch(1, 9).completes).toBe(false);
});

test('a relay without records says so once on each link', () => {
  const queue = queueOf();
  for (const stored of [0, 1]) {
    queue.resume(stored);
    expect([queue.hasUnsent, queue.nextBatch(1, 0).completes, queue.hasUnsent]).toEqual([true, true, false]);
  }
});

test("the answer to an old version's batch does not store a newer one", () => {
  const queue = queueOf(live('a'), over('b'));
  queue.nextBatch(10_000, 0);
  queue.put(over('a', 2), '');
  expect(queue.isStored('b')).toBe(false);
  queue.acknowledge(1);
  expect([queue.isStored('a'), queue.isStored('b')]).toEqual([false, true]);
  queue.acknowledge(queue.nextBatch(10_000, 0).serial);
  expect(queue.isStored('a')).toBe(true);
});

test('a new link repeats the live records and what the dispatcher lacks, even if it had acknowledged that', () => {
  const queue = queueOf(live('live'), over('kept'), over('lost'), over('unanswered'));
  for (let batch = 0; batch < 4; batch++) queue.nextBatch(1, 0);
  queue.acknowledge(3);
  queue.resume(2);
  expect([queue.isStored('kept'), queue.isStored('lost')]).toEqual([true, false]);
  expect(idsIn(queue)).toEqual(['live', 'lost', 'unanswered']);
});

test('a deleted record is not sent', () => {
  const queue = queueOf(live('a'), live('b'));
  queue.delete('a');
  expect(idsIn(queue)).toEqual(['b']);
});
