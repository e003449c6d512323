import { expect, test } from 'vitest';
import { holdOrder } from './held-order.js';

test('a held list is brought up to date and nothing in it moves', () => {
  const shown = holdOrder([], [{ key: 'a' }, { key: 'b' }]);
  expect(holdOrder(shown, [{ key: 'c' }, { key: 'b', changed: true }])).toEqual([
    { item: { key: 'a' }, gone: true },
    { item: { key: 'b', changed: true }, gone: false },
    { item: { key: 'c' }, gone: false },
  ]);
});
