import { expect, test } from 'vitest';
import { Lateness, MAX_LATENESS_MS } from './lateness.js';

test('a steady delay is not lateness, whatever the two clocks read, and a stall is', () => {
  const lateness = new Lateness();
  expect([lateness.of(9_000_000, 700), lateness.of(9_002_000, 2700)]).toEqual([0, 0]);
  expect(lateness.of(9_002_020, 5720)).toBeGreaterThan(2900);
  expect(lateness.of(9_005_020, 5720)).toBe(0);
});

test('a path that has become slower is accepted in time', () => {
  const lateness = new Lateness();
  lateness.of(0, 0);
  expect(lateness.of(1000, 2500)).toBeGreaterThan(MAX_LATENESS_MS);
  expect(lateness.of(60_000, 61_500)).toBeLessThan(MAX_LATENESS_MS);
});
