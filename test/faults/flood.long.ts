import { expect, test } from 'vitest';
import { forgedId, garbage, survive } from './flood.js';

test("another radio's alerts arrive through a million mutated and random datagrams, all decoded", async () => {
  const figures = await survive({ count: 1_000_000, sources: 100, datagram: garbage(2) });
  console.log(figures);
  expect(figures.overRate).toBe(0);
});

test("another radio's alerts arrive through a million forged IDs from one address", async () => {
  const figures = await survive({ count: 1_000_000, sources: 1, datagram: forgedId });
  console.log(figures);
  expect(figures.overRate + figures.noRoom).toBeGreaterThan(900_000);
});

test("another radio's alerts arrive when forged IDs from three addresses have filled the table", async () => {
  const figures = await survive({ count: 100_000, sources: 3, datagram: forgedId });
  console.log(figures);
  expect(figures.noRoom).toBeGreaterThan(0);
});
