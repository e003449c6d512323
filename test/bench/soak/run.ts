/** Plays incidents for a long time, and fails unless the gateway then holds no more than it did after the first minute. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidArgumentError, program } from 'commander';
import { figure } from '../measures/measure.js';
import { subscribe } from '../rig/control-room.js';
import { progress, until } from '../rig/load.js';
import { SCENE } from '../rig/places.js';
import { Radios } from '../rig/radios.js';
import { metric, Rig } from '../rig/rig.js';
import { GROUPS, playIncidents } from './incidents.js';
import { type Level, readLevels } from './levels.js';

/** Lets the timers that outlast a call run out. */
const REST_MS = 10_000;

program.name('npm run bench:soak --').option('--minutes <n>', 'how long to play', wholeNumber, 20).parse();
const { minutes } = program.opts<{ minutes: number }>();

const rig = new Rig({ nodeFlags: ['--expose-gc', '--import', join(import.meta.dirname, 'collect-garbage.js')] });
try {
  const gateway = await rig.gateway(GROUPS);
  const radios = rig.keep(await new Radios().open());
  let [incidents, events] = [0, 0];
  await subscribe(rig, { picture: true }, (item) => {
    if (item?.$case === 'event') events++;
  });
  const playAndRest = async (length: number): Promise<Level[]> => {
    for (let minute = 0; minute < length; minute++) {
      incidents = await playIncidents(radios, 60, incidents);
      progress(`${figure(incidents)} incidents, ${figure(events)} events`);
    }
    await until('every call has ended', async () => (await metric(SCENE, 'monp_relay_voice_calls')) === 0, 500);
    await sleep(REST_MS);
    return readLevels(gateway);
  };

  const [idle, first, last] = [await readLevels(gateway), await playAndRest(1), await playAndRest(minutes)];
  process.stdout.write(
    `\n| At rest | Before | After a minute | After ${minutes} more | Result |\n${'|---'.repeat(5)}|\n`,
  );
  for (const [index, { name, value, slack }] of last.entries()) {
    const hasGrown = value > first[index]!.value + slack;
    const result = Number.isFinite(slack) ? (hasGrown ? '**grew**' : 'level') : 'not judged';
    const cells = [name, ...[idle, first, last].map((levels) => figure(levels[index]!.value)), result];
    process.stdout.write(`| ${cells.join(' | ')} |\n`);
    if (hasGrown) process.exitCode = 1;
  }
} finally {
  await rig.close();
}

function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Expected a whole number from 1.');
  return Number(text);
}
