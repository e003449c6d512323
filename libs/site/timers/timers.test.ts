import { Queue, Worker } from 'bullmq';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { silent, useSiteStores } from '../../../test/support/site-store.js';
import { Clock } from '../clock.js';
import { SiteMetrics } from '../metrics.js';
import { TimerJobs } from './jobs.js';
import { Timers } from './timers.js';

const openStore = useSiteStores();
const KEY = 'call';
const metrics = new SiteMetrics('test');

afterEach(() => void vi.useRealTimers());

/** Real jobs on the real clock. `virtually` runs synchronous work on a virtual one, which BullMQ never sees. */
async function startTimers(canaryMs?: number) {
  const { target, prefix, client, redis } = await openStore();
  const fired: string[] = [];
  const timers = new Timers({ epoch: 'e', clock: new Clock(), metrics }).on('expired', (_, timer) => fired.push(timer));
  const connected = vi.spyOn(timers, 'onConnected');
  const jobs = new TimerJobs(target, prefix, timers, silent, canaryMs);
  timers.useJobs(jobs);
  const queue = new Queue('timers', { connection: client, prefix }).on('error', () => {});
  onTestFinished(async () => {
    timers.close();
    await Promise.all([jobs.close(), queue.close()]);
  });
  await vi.waitUntil(() => connected.mock.calls.length > 0, 20_000);
  const job = () => ({ machine: KEY, timer: 'TFG2' as const, generation: timers.stored(KEY).TFG2?.generation ?? '' });
  const delayed = async () => (await queue.getDelayed()).map(({ data }) => data.generation);
  return { timers, jobs, fired, job, delayed, redis };
}

function virtually(work: () => void) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'] });
  work();
  vi.useRealTimers();
}

test.each([
  [999, 999],
  [1000, 1200],
])('with no word from its job, a timer of %i ms fires after %i ms, and once', async (ms, expected) => {
  const { timers, fired, job } = await startTimers();
  virtually(() => {
    timers.start(KEY, 'TFG2', ms);
    const late = job();
    vi.advanceTimersByTime(expected - 1);
    expect(fired).toEqual([]);
    vi.advanceTimersByTime(1);
    expect(fired).toEqual(['TFG2']);
    timers.onJob(late);
    expect(fired).toEqual(['TFG2']);
  });
});

test('from one second up the job does the work', async () => {
  const { timers, fired } = await startTimers();
  // The local timer is set on a clock that never runs.
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  timers.start(KEY, 'TFG2', 1000);
  vi.useRealTimers();
  await expect.poll(() => fired).toEqual(['TFG2']);
});

test('the job of an old generation is ignored', async () => {
  const { timers, fired, job } = await startTimers();
  virtually(() => {
    timers.start(KEY, 'TFG2', 5000);
    const old = job();
    timers.start(KEY, 'TFG2', 2000);
    vi.advanceTimersByTime(2000);
    timers.onJob(old);
    expect(fired).toEqual([]);
    timers.onJob(job());
    vi.advanceTimersByTime(10_000);
    expect(fired).toEqual(['TFG2']);
  });
});

test('a timer that is pushed back keeps its job, and gets another when that fires', async () => {
  const { timers, fired, job, delayed } = await startTimers();
  timers.start(KEY, 'TFG2', 100_000);
  const first = job();
  timers.start(KEY, 'TFG2', 200_000);
  expect(job()).toEqual(first);
  await expect.poll(delayed).toEqual([first.generation]);
  timers.onJob(first);
  await expect.poll(delayed).toEqual([first.generation, job().generation]);
  expect(fired).toEqual([]);
});

test('a timer that is pushed back while Redis is away fires once, at its new time', async () => {
  const { timers, fired } = await startTimers();
  virtually(() => {
    expect(timers.start(KEY, 'TFG2', 5000)).toBe(false);
    vi.advanceTimersByTime(4000);
    expect(timers.start(KEY, 'TFG2', 5000)).toBe(true);
    vi.advanceTimersByTime(4999);
    expect(fired).toEqual([]);
    vi.advanceTimersByTime(10_000);
    expect(fired).toEqual(['TFG2']);
  });
});

test('a restored timer gets its job back, and a stopped one leaves none', async () => {
  const { timers, delayed } = await startTimers();
  timers.restore(KEY, { TFG2: { deadline: Date.now() + 100_000, generation: 'd-1' } });
  timers.onConnected();
  await expect.poll(delayed).toEqual(['d-1']);
  timers.stop(KEY, 'TFG2');
  await expect.poll(delayed).toEqual([]);
});

test('a timer that is stopped as soon as it is started leaves no job', async () => {
  const { timers, job, delayed } = await startTimers();
  timers.start(KEY, 'TFG6', 100_000);
  timers.stop(KEY, 'TFG6');
  timers.start(KEY, 'TFP4', 900);
  timers.stop(KEY, 'TFP4');
  timers.start(KEY, 'TFG2', 100_000);
  await expect.poll(delayed).toContain(job().generation);
  expect(await delayed()).toEqual([job().generation]);
});

test.each([
  ['pause', 'resume'],
  ['stop', 'start'],
] as const)('closing does not wait for a Redis that was told to %s', async (fail, recover) => {
  const { timers, jobs, delayed, redis } = await startTimers();
  timers.start(KEY, 'TFG2', 100_000);
  await expect.poll(delayed).toHaveLength(1);
  await redis[fail]();
  onTestFinished(() => redis[recover]());
  const closed = vi.fn();
  void jobs.close().then(closed);
  await expect.poll(() => closed, { timeout: 6000 }).toHaveBeenCalled();
});

test('a worker that silently stops taking jobs is replaced', async () => {
  const run = vi.spyOn(Worker.prototype, 'run');
  onTestFinished(() => run.mockRestore());
  const { timers, jobs, fired } = await startTimers(500);
  const rebuilt = vi.spyOn(jobs, 'onRebuilt');
  await run.mock.contexts[0].pause(true);
  await expect.poll(() => rebuilt).toHaveBeenCalled();
  virtually(() => timers.start(KEY, 'TFG2', 1000));
  await expect.poll(() => fired).toEqual(['TFG2']);
});
