import { expect, test } from 'vitest';
import { ago, isolated, stopwatch } from './format.js';

test.each([
  [-5000, '0:00', 'just now'],
  [61_000, '1:01', '1 min ago'],
  [3_661_000, '1:01:01', '1 h ago'],
  [3 * 86_400_000, '3 days', '3 days ago'],
])('%i ms is %s, or %s', (ms, onStopwatch, inWords) => {
  expect([stopwatch(ms), ago(ms)]).toEqual([onStopwatch, inWords]);
});

test("a radio's text cannot leave its isolation, and keeps its own script", () => {
  expect(isolated('a\u2069\u202Eb\nאב')).toBe('\u2068a\uFFFD\uFFFDb\uFFFDאב\u2069');
});
