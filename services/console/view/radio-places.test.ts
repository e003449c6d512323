import { expect, test } from 'vitest';
import { latestOfEach, opacityAt } from './radio-places.js';

test("a radio has the newest position and status of any relay's, and fades without vanishing", () => {
  const [early, late] = ['2026-01-01T00:00:00Z', '2026-01-01T00:01:00Z'];
  const north = { userId: 'a', position: 'new', positionAt: late, status: 'old', statusAt: early };
  const south = { userId: 'a', position: 'old', positionAt: early, status: 'new', statusAt: late };
  expect([...latestOfEach([north, south]).values()]).toMatchObject([{ position: 'new', status: 'new' }]);
  expect([-5, 1, 10, 30, 9999].map((minutes) => opacityAt(minutes * 60_000))).toEqual([1, 1, 0.7, 0.25, 0.25]);
});
