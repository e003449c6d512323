import { mkdirSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import type { Writable } from 'node:stream';
import { ConfigError } from '../../libs/config/user-file.js';
import { printable } from '../../libs/logging/printable.js';
import { Diagram } from '../../libs/simulator/diagram.js';
import { type Failure, play } from '../../libs/simulator/play.js';
import type { Scenario } from '../../libs/simulator/scenario.js';
import { readScenario } from '../../libs/simulator/scenario-file.js';
import { TooMuchTraffic } from '../../libs/simulator/stage.js';
import { EXIT } from './exit-codes.js';
import { wholeNumber } from './options.js';

const MAX_SEED = 2 ** 32 - 1;
const MAX_RUNS = 100_000;
const MAX_LISTED_SEEDS = 10;

interface Verdict {
  /** The first seed that failed, or else the first of all. */
  seed: number;
  failures: Failure[];
  failedSeeds: number[];
}

/** Returns the exit code, or throws a ConfigError for wrong usage. A bad file does not stop the others. */
export function simulate(
  files: string[],
  options: { seed?: string; runs?: string; diagram?: boolean; out?: string },
  { stdout, stderr }: { stdout: Writable; stderr: Writable } = process,
): number {
  const first = wholeNumber('--seed', options.seed ?? '1', 0, MAX_SEED);
  const runs = wholeNumber('--runs', options.runs ?? '1', 1, MAX_RUNS);
  const seeds = Array.from({ length: runs }, (_, run) => (first + run) % (MAX_SEED + 1));
  const diagrams = options.diagram || options.out !== undefined ? new DiagramFolder(options.out ?? '.') : undefined;
  // The verdict is in the exit code too, so a reader that has gone away changes nothing.
  stdout.on('error', () => {});
  const say = (line: string): unknown => stdout.write(`${printable(line)}\n`);

  const tally = { passed: 0, failed: 0, bad: 0 };
  for (const file of files) {
    try {
      const scenario = readScenario(file);
      const verdict = judge(scenario, seeds);
      tally[verdict.failures.length === 0 ? 'passed' : 'failed']++;
      for (const line of describe(file, scenario, seeds, verdict)) say(line);
      if (diagrams) say(`  diagram of seed ${verdict.seed}: ${diagrams.write(file, scenario, verdict.seed)}`);
    } catch (error) {
      if (!(error instanceof ConfigError || error instanceof TooMuchTraffic)) throw error;
      tally.bad++;
      say(`ERROR ${file}`);
      stderr.write(`${error instanceof ConfigError ? error.message : printable(`${file}: ${error.message}`)}\n`);
    }
  }
  if (files.length > 1) say(`${tally.passed} passed, ${tally.failed} failed, ${tally.bad} could not be run`);
  if (tally.bad > 0) return EXIT.usage;
  return tally.failed > 0 ? EXIT.failure : EXIT.success;
}

function judge(scenario: Scenario, seeds: number[]): Verdict {
  const failedSeeds = seeds.filter((seed) => play(scenario, seed).length > 0);
  const [seed = 0] = failedSeeds.length > 0 ? failedSeeds : seeds;
  return { seed, failedSeeds, failures: failedSeeds.length > 0 ? play(scenario, seed) : [] };
}

function describe(file: string, { expect }: Scenario, seeds: number[], verdict: Verdict): string[] {
  const { seed, failures, failedSeeds } = verdict;
  const expectations = `${expect.length} expectation${expect.length === 1 ? '' : 's'}`;
  if (failures.length === 0) {
    return [
      `PASS ${file}: ${expectations}, ${seeds.length === 1 ? `seed ${seed}` : `seeds ${seed} to ${seeds.at(-1)}`}`,
    ];
  }
  const listed =
    failedSeeds.slice(0, MAX_LISTED_SEEDS).join(', ') + (failedSeeds.length > MAX_LISTED_SEEDS ? ', ...' : '');
  return [
    `FAIL ${file}: ${failures.length} of ${expectations}, seed ${seed}`,
    ...failures.map(({ index, expected, found }) => `  expect[${index}]: expected ${expected}; found ${found}`),
    ...(seeds.length > 1 ? [`  ${failedSeeds.length} of ${seeds.length} seeds fail: ${listed}`] : []),
  ];
}

/** Names each diagram after its scenario's file, never after text from inside it. */
class DiagramFolder {
  readonly #folder: string;
  readonly #taken = new Set<string>();

  constructor(folder: string) {
    this.#folder = folder;
    writing(folder, () => mkdirSync(folder, { recursive: true }));
  }

  /** Returns the path. */
  write(file: string, scenario: Scenario, seed: number): string {
    const { name } = parse(file);
    const diagram = new Diagram(`${name}, seed ${seed}`, Object.keys(scenario.radios));
    play(scenario, seed, (happening) => diagram.draw(happening));
    let unique = name;
    for (let copy = 2; this.#taken.has(unique); copy++) unique = `${name}-${copy}`;
    this.#taken.add(unique);
    const path = join(this.#folder, `${unique}.mmd`);
    writing(path, () => writeFileSync(path, diagram.toString()));
    return path;
  }
}

function writing(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    throw new Error(`cannot write a diagram to ${path}: ${(error as Error).message}`, { cause: error });
  }
}
