/** `npm run test:simulations [-- --seed FIRST --runs COUNT --only calls|alarms]`: many trials, on every core. */
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { wholeNumber } from '../../services/cli/options.js';
import { alarmReportOf } from './alarms/trial.js';
import { floorReportOf } from './floor-trial.js';
import { reportOf, Trial } from './trial.js';

const MAX_REPORTED = 20;
const PROGRESS_MS = 10_000;
/** Speech makes a trial of floor control the slower kind, so only one seed in so many has one. */
const FLOOR_SHARE = 10;

/** Every `stride`th seed from `first`, short of `end`. */
interface Share {
  first: number;
  end: number;
  stride: number;
  only: string | undefined;
}

async function main(): Promise<void> {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({ options: { seed: text, runs: text, only: text } });
  const { only } = values;
  if (only && only !== 'calls' && only !== 'alarms') throw new Error(`--only: expected calls or alarms, found ${only}`);
  const first = wholeNumber('--seed', values.seed ?? '1', 0, 2 ** 31);
  const runs = wholeNumber('--runs', values.runs ?? '100000', 1, 2 ** 31 - 1);
  const stride = Math.min(runs, availableParallelism());
  const started = performance.now();
  let done = 0;
  let failed = 0;
  const progress = (): void => {
    const rate = Math.round((done * 1000) / (performance.now() - started));
    console.log(`${done} of ${runs} runs, ${failed} failed, ${rate} a second`);
  };
  const ticker = setInterval(progress, PROGRESS_MS);
  const workers = Array.from({ length: stride }, (_, offset) => {
    const share: Share = { first: first + offset, end: first + runs, stride, only };
    // Nearly all that a trial allocates is soon garbage.
    const options = { workerData: share, resourceLimits: { maxYoungGenerationSizeMb: 128 } };
    return new Worker(new URL(import.meta.url), options).on('message', (report?: string) => {
      done++;
      if (report && ++failed <= MAX_REPORTED) console.log(report);
    });
  });
  await Promise.all(workers.map((worker) => once(worker, 'exit')));
  clearInterval(ticker);
  progress();
  if (runs === 1 && only !== 'alarms') save(first);
  process.exitCode = failed === 0 && done === runs ? 0 : 1;
}

function save(seed: number): void {
  const trial = new Trial(seed);
  trial.run();
  const file = join(mkdtempSync(join(tmpdir(), 'monp-trial-')), `trial-${seed}.json`);
  writeFileSync(file, JSON.stringify(trial.scenario, null, 2));
  console.log(`Saved as a scenario. To draw it: npx monp-gateway simulate --seed ${seed} --diagram ${file}`);
}

function work({ first, end, stride, only }: Share): void {
  for (let seed = first; seed < end; seed += stride) {
    const withFloor = seed === first || Math.floor(seed / stride) % FLOOR_SHARE === 0;
    const ofCalls = only === 'alarms' ? undefined : (reportOf(seed) ?? (withFloor ? floorReportOf(seed) : undefined));
    parentPort?.postMessage(ofCalls ?? (only === 'calls' ? undefined : alarmReportOf(seed)));
  }
}

if (isMainThread) await main();
else work(workerData);
