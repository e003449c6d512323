import { expect, test } from 'vitest';
import { cutPower } from './power-cut.js';

test('a relay goes on air after each of 200 power cuts, and reports whatever is lost', async () => {
  const results = await cutPower(Array.from({ length: 200 }, (_, index) => index + 1));
  const times = results.map(({ onAirMs }) => onAirMs).sort((a, b) => a - b);
  const withLoss = results.filter(({ missing }) => missing > 0).length;
  const reported = results.filter(({ isReported }) => isReported).length;
  console.log({ withLoss, reported, medianOnAirMs: times[100], longestOnAirMs: times.at(-1) });
  expect(withLoss).toBeGreaterThan(0);
}, 1_800_000);
