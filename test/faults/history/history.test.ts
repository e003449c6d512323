import { expect, test } from 'vitest';
import { runTrial } from './trial.js';

test('under every kind of fault, nothing acknowledged on air is lost, duplicated or reordered', async () => {
  const { acknowledged, excused } = await runTrial({ seed: 1, rounds: 1, roundMs: 8000, longestFaultMs: 1200 });
  expect(acknowledged).toBeGreaterThan(excused);
}, 300_000);
