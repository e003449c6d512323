import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { startRun, useSiteStores } from '../../../test/support/site-store.js';

const openStore = useSiteStores();
const RECORD = {
  kind: 'ownAlert',
  groupId: 'sip:fire-1@example.org',
  subject: '',
  state: { name: 'E1' },
  profile: 'standard',
  timers: {},
};

const freezeClock = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
const nextTurn = () => new Promise((resolve) => setImmediate(resolve));
afterEach(() => void vi.useRealTimers());

test('while Redis answers in time, steps go ahead in order and only once they are saved', async () => {
  const { store } = await openStore();
  const { journal, step, stored } = await startRun(store);
  freezeClock();
  journal.record('a', RECORD);
  const seen: [number, boolean][] = [];
  const isUnsaved = (number: number) => journal.unsavedEvents.some((entry) => entry.number === number);
  await Promise.all([1, 2, 3].map((number) => step('u').then(() => seen.push([number, isUnsaved(number)]))));
  expect(seen).toEqual([1, 2, 3].map((number) => [number, false]));
  expect([await stored(), await store.loadMachines(), journal.degraded]).toEqual([[1, 2, 3], [RECORD], false]);
});

test('a repeat waits for the steps before it but for no commit of its own, and a pulse saves it', async () => {
  const { store } = await openStore();
  const { journal, step } = await startRun(store);
  const order: string[] = [];
  journal.refresh('a', RECORD, () => order.push('alone'));
  expect(order).toEqual(['alone']);
  journal.commit([], () => order.push('step'));
  journal.refresh('a', { ...RECORD, subject: 'later' }, () => order.push('behind'));
  expect(order).toEqual(['alone']);
  await step('u');
  expect(order).toEqual(['alone', 'step', 'behind']);
  await expect.poll(() => store.loadMachines()).toEqual([{ ...RECORD, subject: 'later' }]);
});

test('a large state is written again in small commits, and what the relay no longer has is deleted', async () => {
  const { store, client, prefix } = await openStore();
  const { journal, step } = await startRun(store);
  for (let number = 0; number < 3000; number++) journal.record(`${number}`, RECORD);
  await step('u');
  await expect.poll(() => journal.degraded).toBe(false);
  const commits = vi.spyOn(store, 'commit');
  await client.multi().del(`${prefix}:commit`, `${prefix}:machines`).hset(`${prefix}:machines`, 'gone', '{}').exec();
  await expect.poll(async () => [(await store.machineKeys()).length, journal.degraded]).toEqual([3000, false]);
  expect(await store.machineKeys()).not.toContain('gone');
  expect(Math.max(...commits.mock.calls.map(([{ machines }]) => machines.size))).toBe(100);
});

test('a step waits 10 ms in all, even if it spent some of them behind an earlier commit', async () => {
  const { store, client, prefix } = await openStore();
  const { journal, step } = await startRun(store);
  freezeClock();
  const first = step('u');
  // Redis answers a connection in order, so this holds up the second commit but not the first.
  const blocked = client.blpop(`${prefix}:never`, 1);
  const proceeded = vi.fn();
  void step('u').then(proceeded);
  vi.advanceTimersByTime(9);
  await first;
  expect(proceeded).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1);
  await nextTurn();
  expect([proceeded.mock.calls.length, journal.degraded]).toEqual([1, true]);
  await blocked;
});

test('a step whose events did not fit into one commit does not pass for saved', async () => {
  const { journal, step } = await startRun((await openStore()).store);
  freezeClock();
  await step('r'.repeat(2001));
  expect([journal.unsavedEvents.length, journal.degraded]).toEqual([1, true]);
});

test('steps go ahead while Redis is frozen, and each event is stored once afterwards', async () => {
  const { store, redis } = await openStore();
  const { journal, step, stored } = await startRun(store);
  await redis.pause();
  onTestFinished(() => redis.resume());
  await step('ur');
  await step('u');
  expect(journal.degraded).toBe(true);
  await redis.resume();
  await expect.poll(stored).toEqual([1, 2, 3]);
  await expect.poll(() => journal.degraded).toBe(false);
});

test('a commit that is repeated, or that lands after a later one, changes nothing', async () => {
  const { store } = await openStore();
  const events = [{ number: 1, urgent: true, event: Buffer.from('x') }];
  const commit = (serial: number, record?) =>
    store.commit({
      epoch: { id: 'e', ordinal: 1, last: 1 },
      serial,
      machines: new Map([['a', record]]),
      events,
    });
  expect([await commit(1, RECORD), await commit(3), await commit(2, RECORD)]).toEqual([0, 1, 3]);
  expect([await store.loadMachines(), await store.readEvents('e', 1, 9, 9)]).toEqual([[], events]);
});

test('a wiped Redis gets the state again, and how many events there were', async () => {
  const { store, client } = await openStore();
  const { journal, step } = await startRun(store);
  freezeClock();
  journal.record('a', RECORD);
  await step('uu');
  await client.flushall();
  await step('');
  await journal.close();
  expect([await store.loadMachines(), await store.loadEpochs()]).toMatchObject([[RECORD], [{ last: 2 }]]);
});

test('a wipe is made good even if the commit that found it timed out', async () => {
  const { store, client } = await openStore();
  const { journal, step } = await startRun(store);
  freezeClock();
  journal.record('a', RECORD);
  await step('u');
  await client.flushall();
  const timedOut = step('');
  vi.advanceTimersByTime(2000);
  vi.useRealTimers();
  await timedOut;
  await expect.poll(() => store.loadMachines()).toEqual([RECORD]);
});

test('the journal is degraded until the last step that went ahead unsaved is saved', async () => {
  const { store, client, prefix } = await openStore();
  const { journal, step } = await startRun(store);
  freezeClock();
  void step('u');
  // This holds up the second commit but not the first.
  const blocked = client.blpop(`${prefix}:never`, 1);
  await new Promise<void>((done) => {
    vi.advanceTimersByTime(10);
    setImmediate(() => done(void step('u')));
  });
  while (journal.unsavedEvents.length > 1) await nextTurn();
  await nextTurn();
  vi.advanceTimersByTime(10);
  await nextTurn();
  expect(journal.degraded).toBe(true);
  await blocked;
  await expect.poll(() => journal.degraded).toBe(false);
});
