import { expect, test } from 'vitest';
import { gridLines } from './graticule.js';

test.each([
  [46.551, 46.569, ['46.555°', '46.560°', '46.565°']],
  [-25, 45, ['-20°', '0°', '20°', '40°']],
  [7, 7, []],
])('lines from %d to %d fall on round values', (from, to, labels) => {
  expect(gridLines(from, to, 4).map(({ label }) => label)).toEqual(labels);
});
