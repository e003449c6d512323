import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Clock } from './clock.js';

const [SECOND, HOUR] = [1000, 3600_000];
const NOON = Date.UTC(2026, 0, 1, 12);

beforeEach(() => void vi.useFakeTimers({ now: NOON }));
afterEach(() => void vi.useRealTimers());

/** Stops a clock, lets `downtime` pass, and starts another, at which the system clock has been moved by `step`. */
function restart(clock, downtime, step = 0) {
  const record = JSON.parse(JSON.stringify(clock.record));
  vi.advanceTimersByTime(downtime);
  vi.setSystemTime(Date.now() + step);
  const next = new Clock();
  next.restore(record);
  return next;
}

function linkedWithError(errorMs) {
  vi.setSystemTime(NOON + errorMs);
  const clock = new Clock();
  clock.set(NOON, 0);
  return clock;
}

test('a right clock is left alone, however late the time arrives', () => {
  const clock = new Clock();
  clock.set(NOON - 4 * SECOND, 5 * SECOND);
  expect([clock.isUtc, clock.utc(), clock.systemError]).toEqual([true, NOON, 0]);
});

test('with no link, it follows the system clock forward and never back, and steady time does neither', () => {
  const clock = new Clock();
  const read = (step) => {
    vi.setSystemTime(NOON + step);
    clock.followSystem();
    return [clock.now() - NOON, clock.utc() - NOON];
  };
  expect([read(-HOUR), read(HOUR), read(0)]).toEqual([
    [0, 0],
    [0, HOUR],
    [0, HOUR],
  ]);
});

test.each([0, -48 * HOUR, 48 * HOUR])('a clock that stays out by %i ms still measures the downtime', (errorMs) => {
  const clock = linkedWithError(errorMs);
  const before = clock.now();
  const next = restart(clock, 5 * SECOND);
  next.followSystem();
  expect([next.now() - before, next.utc() - NOON]).toEqual([5 * SECOND, 5 * SECOND]);
});

test('a clock that was put right while the relay was down is believed', () => {
  expect(restart(linkedWithError(-48 * HOUR), HOUR, 48 * HOUR).utc()).toBe(NOON + HOUR);
});

test('after a reset, time goes on from where it stopped, and only the new run is corrected', () => {
  const first = new Clock();
  const early = first.now();
  const second = restart(first, HOUR, -NOON);
  expect(second.utc()).toBe(NOON + SECOND);

  const late = second.now();
  second.set(NOON + HOUR, 0);
  expect([second.toUtc(early), second.toUtc(late)]).toEqual([NOON, NOON + HOUR]);
  expect(restart(second, SECOND).toUtc(early)).toBe(NOON);
});

test('a run that never linked is corrected with the next, if the clock has kept running', () => {
  vi.setSystemTime(NOON - HOUR);
  const first = new Clock();
  const early = first.now();
  const second = restart(first, 5 * SECOND);
  second.set(NOON + 5 * SECOND, 0);
  expect([second.toUtc(early), second.systemError]).toEqual([NOON, -3600]);
});

test('every date in a message is corrected, and nothing else', () => {
  const clock = linkedWithError(-HOUR);
  const message = (at) => ({
    kind: { value: [{ at: new Date(at), bytes: Buffer.of(1), count: NOON, none: undefined }] },
  });
  expect(clock.inUtc(message(clock.now()))).toStrictEqual(message(NOON));
});

test('a clock that jumps ahead while the relay is off does not age the run before', () => {
  const first = new Clock();
  const early = first.now();
  const second = restart(first, 5 * SECOND, 9600 * HOUR);
  second.set(NOON + 5 * SECOND, 0);
  expect([second.toUtc(early), second.utc()]).toEqual([NOON, NOON + 5 * SECOND]);
});

test.each([
  ['behind', 0, -9600 * HOUR],
  ['right after having been behind', -9600 * HOUR, 9600 * HOUR],
  ['right', 0, 0],
])('a stored time that is read late keeps both runs right, with the clock %s', (_, errorMs, step) => {
  const first = linkedWithError(errorMs);
  const [early, { record }] = [first.now(), first];
  vi.advanceTimersByTime(HOUR);
  vi.setSystemTime(Date.now() + step);
  const second = new Clock();
  const onAir = second.now();
  vi.advanceTimersByTime(5 * SECOND);
  second.restoreLate(record, onAir);
  expect(second.now()).toBeGreaterThan(Math.max(early, onAir));

  second.set(NOON + HOUR + 5 * SECOND, 0);
  expect([early, onAir, second.now()].map((each) => second.toUtc(each) - NOON)).toEqual([0, HOUR, HOUR + 5 * SECOND]);
});
