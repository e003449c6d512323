import { expect, test } from 'vitest';
import { forgedId, garbage, survive } from './flood.js';

test("another radio's alerts arrive through mutated and random datagrams", async () => {
  const { taken, overRate } = await survive({ count: 10_000, sources: 10, datagram: garbage(1) });
  expect([taken > 100, overRate]).toEqual([true, 0]);
});

test("another radio's alerts arrive through forged IDs from one address", async () => {
  const limits = { datagramsPerSecond: 100, alertsPerSource: 200 };
  const { overRate, noRoom } = await survive({ count: 10_000, sources: 1, datagram: forgedId, limits });
  expect(Math.min(overRate, noRoom)).toBeGreaterThan(0);
});
