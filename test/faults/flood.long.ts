import { expect, test } from 'vitest';
import { forgedId, garbage, survive } from './flood.js';

test("another radio's alerts arrive through a million mutated and random datagrams, all decoded", async () => {
  const figures = await survive({ count: 1_000_000, sources: 100, datagram: garbage(2) });
  console.log(figures);
  expect(figures.overRate).toBe(0);
}, 1_800_000);

test("another radio's alerts arrive through a million forged IDs from one address", async () => {
  const figures = await survive({ count: 1_000_000, sources: 1, datagram: forgedId });
  console.log(figures);
  expect(figures.overRate + figures.noRoom).toBeGreaterThan(900_000);
}, 1_800_000);

test("another radio's alerts arrive when three addresses have filled the table, and Redis then stalls", async () => {
  const figures = await survive({ count: 300_000, sources: 3, datagram: forgedId });
  console.log(figures);
  expect(figures.taken).toBeGreaterThan(19_000);
}, 1_800_000);
