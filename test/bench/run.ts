/** Measures the product beside its baselines, and prints a table. README.md beside this file has the method. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join, resolve } from 'node:path';
import { Argument, program } from 'commander';
import { findRedisServer } from '../../libs/redis/server.js';
import { alerts, calls } from './measures/answers.js';
import { backlog } from './measures/backlog.js';
import { decoding } from './measures/decoding.js';
import { largeCentre } from './measures/large-centre.js';
import { largeScene } from './measures/large-scene.js';
import type { Measure, Row, Stage } from './measures/measure.js';
import { search } from './measures/search.js';
import { protectedTalking, talking } from './measures/talking.js';
import { announcements, events } from './measures/throughput.js';
import { timers } from './measures/timers.js';
import { positions, uplink } from './measures/uplink.js';
import { Rig } from './rig/rig.js';

const MEASURES: Record<string, Measure> = {
  decoding,
  alerts,
  calls,
  timers,
  announcements,
  events,
  backlog,
  'large-scene': largeScene,
  'large-centre': largeCentre,
  talking,
  'protected-talking': protectedTalking,
  search,
  uplink,
  positions,
};

program
  .name('npm run bench --')
  .addArgument(new Argument('[measure...]', 'what to measure; by default everything').choices(Object.keys(MEASURES)))
  .option('--json <file>', 'write the figures to this file too')
  .option('--profile <folder>', "leave each process's CPU profile and Redis's command statistics here")
  .parse();
const { json, profile } = program.opts<{ json?: string; profile?: string }>();
const names = program.args.length > 0 ? program.args : Object.keys(MEASURES);

const rows: Row[] = [];
for (const [index, name] of names.entries()) {
  try {
    rows.push(...(await MEASURES[name]!(stageOf(`[${index + 1}/${names.length}] ${name}`, name))));
  } catch (error) {
    process.stderr.write(`${name} could not be measured: ${error}\n`);
    process.exitCode = 1;
  }
}

const redis = /v=(\S+)/.exec(execFileSync(findRedisServer() ?? '', ['--version'], { encoding: 'utf8' }))?.[1];
const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, Node.js ${process.versions.node}, Redis ${redis}`;
const lines = [
  ['Measure', 'Gateway', 'Baseline', 'Target', 'Result'],
  Array(5).fill('---'),
  ...rows.map(({ measure, product, baseline, target, met }) => [
    measure,
    product,
    baseline,
    target,
    met ? 'met' : '**miss**',
  ]),
];
process.stdout.write(`\n${machine}\n\n${lines.map((cells) => `| ${cells.join(' | ')} |\n`).join('')}`);
if (json) writeFileSync(json, `${JSON.stringify({ format: 1, machine, rows }, undefined, 2)}\n`);

function stageOf(heading: string, measure: string): Stage {
  return async (name, work) => {
    process.stderr.write(`${heading}: ${name}\n`);
    const profileFolder = profile && resolve(join(profile, measure));
    if (profileFolder) mkdirSync(profileFolder, { recursive: true });
    const rig = new Rig({ profileFolder });
    try {
      return await work(rig);
    } finally {
      await rig.close();
    }
  };
}
