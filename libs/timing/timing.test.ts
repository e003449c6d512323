import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { Backoff } from './backoff.js';
import { RateLimiter } from './rate-limiter.js';

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
});

const granted = (limiter, key, tries) => Array.from({ length: tries }, () => limiter.take(key)).filter(Boolean).length;

test('a steady rate allows its burst, then trickles, and saves up no more than the burst', () => {
  const limiter = RateLimiter.steady(10, 1000);
  expect([granted(limiter, 'a', 50), granted(limiter, 'b', 50)]).toEqual([10, 10]);
  vi.advanceTimersByTime(250);
  expect(granted(limiter, 'a', 50)).toBe(2);
  vi.advanceTimersByTime(50);
  expect(granted(limiter, 'a', 50)).toBe(1);
  vi.advanceTimersByTime(60_000);
  expect(granted(limiter, 'a', 50)).toBe(10);
});

test('under a steady rate a flood of keys neither keeps a new one out nor frees a busy one', () => {
  const limiter = RateLimiter.steady(1, 1000, 10);
  limiter.take('busy');
  for (let key = 0; key < 100; key++) expect([limiter.take(`${key}`), limiter.take('busy')]).toEqual([true, false]);
});

test('a quota comes back whole, one period after its first use', () => {
  const limiter = RateLimiter.quota(3, 1000);
  expect(granted(limiter, '', 9)).toBe(3);
  vi.advanceTimersByTime(999);
  expect(granted(limiter, '', 9)).toBe(0);
  vi.advanceTimersByTime(1);
  expect(granted(limiter, '', 9)).toBe(3);
});

test('a quota refuses keys beyond its limit until the others have expired', () => {
  const limiter = RateLimiter.quota(1, 1000, 2);
  expect(['a', 'b', 'c'].map((key) => limiter.take(key))).toEqual([true, true, false]);
  vi.advanceTimersByTime(1000);
  expect(['c', 'd', 'e'].map((key) => limiter.take(key))).toEqual([true, true, false]);
});

test("a key's place in a quota is free once its period is over, however lately it was refused", () => {
  const limiter = RateLimiter.quota(1, 1000, 2);
  limiter.take('early');
  vi.advanceTimersByTime(900);
  expect(['late', 'early'].map((key) => limiter.take(key))).toEqual([true, false]);
  vi.advanceTimersByTime(100);
  expect(['new', 'another'].map((key) => limiter.take(key))).toEqual([true, false]);
});

test('a back-off doubles up to its limit, with jitter in the upper half, and starts again after a success', () => {
  const backoff = new Backoff({ firstMs: 100, longestMs: 500 });
  const expectWait = (ceiling) => expect(backoff.nextMs()).toSatisfy((ms) => ms >= ceiling / 2 && ms <= ceiling);
  for (const ceiling of [100, 200, 400, 500, 500]) expectWait(ceiling);
  backoff.reset();
  expectWait(100);
});
