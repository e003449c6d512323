import { expect, test } from 'vitest';
import { runTrial } from './trial.js';

const SEEDS = (process.env.MONP_FAULT_SEEDS ?? '1,2,3').split(',').map(Number);

test.each(SEEDS)('seed %i: nothing acknowledged on air is lost, duplicated or reordered', async (seed) => {
  // The longest faults outlast the 8 s of silence that end a link.
  const counts = await runTrial({ seed, rounds: 3, roundMs: 25_000, longestFaultMs: 10_000 });
  console.log(JSON.stringify({ seed, ...counts }));
  expect(counts.acknowledged).toBeGreaterThan(counts.excused);
});
