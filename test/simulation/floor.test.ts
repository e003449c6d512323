import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { play } from '../../libs/simulator/play.js';
import { readScenario } from '../../libs/simulator/scenario-file.js';
import { scratchFolder } from '../support/cli.js';
import { FloorTrial } from './floor-trial.js';

const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1);

function scenarioOf(steps, expected, more = {}) {
  const file = join(scratchFolder(), 'floor.json');
  writeFileSync(
    file,
    JSON.stringify({ radios: { A: {}, B: {}, C: {} }, steps, expect: expected, until: 3000, ...more }),
  );
  return readScenario(file);
}

const call = { at: 0, radio: 'A', do: 'startGroupCall' };
const press = (at, radio, priority = 0) => ({ at, radio, do: 'pressPtt', priority });
const floors = (at, states) => Object.entries(states).map(([radio, floor]) => ({ at, radio, floor }));
const split = { at: 500, do: 'partition', sets: [['A', 'C'], ['B']] };
const heal = { at: 2000, do: 'heal' };

describe('floor control in a scenario', () => {
  it('queues, hands over and pre-empts', () => {
    const steps = [
      call,
      press(500, 'A'),
      press(1000, 'B'),
      { at: 1500, radio: 'A', do: 'releasePtt' },
      press(2000, 'C', 9),
    ];
    const expected = [
      ...floors(400, { A: 'silence', B: 'silence' }),
      ...floors(1400, { A: 'hasPermission', B: 'queued', C: 'noPermission' }),
      ...floors(1900, { A: 'noPermission', B: 'hasPermission' }),
      ...floors(2100, { B: 'noPermission', C: 'hasPermission' }),
    ];
    expect(play(scenarioOf(steps, expected), 1)).toEqual([]);
  });

  it.each([
    ['priority', [press(1000, 'A'), press(1007, 'B', 1)]],
    [
      'call type',
      [{ at: 600, radio: 'B', do: 'upgradeGroupCall', callType: 'emergency' }, press(1000, 'A', 9), press(1007, 'B')],
    ],
  ])('leaves the talker of the higher %s when a partition heals', (_, presses) => {
    const expected = [
      ...floors(1999, { A: 'hasPermission', B: 'hasPermission' }),
      ...floors(2050, { A: 'noPermission', B: 'hasPermission', C: 'noPermission' }),
    ];
    const scenario = scenarioOf([call, split, ...presses, heal], expected);
    expect(seeds(5).flatMap((seed) => play(scenario, seed))).toEqual([]);
  });

  it('settles a tie the same way whoever is heard first', () => {
    const failures = [-7, 0, 7].map((offset) => {
      const steps = [call, split, press(1010, 'A'), press(1010 + offset, 'B'), heal];
      const scenario = scenarioOf(steps, floors(2050, { A: 'hasPermission', B: 'noPermission' }));
      return seeds(6).map((seed) => play(scenario, seed).length);
    });
    expect(new Set(failures[0])).toEqual(new Set([0, 2]));
    expect(failures).toEqual(Array(3).fill(failures[0]));
  });

  it('has none in MCVideo', () => {
    const scenario = scenarioOf([call, press(500, 'A')], floors(1000, { A: 'startStop' }), { service: 'mcvideo' });
    expect(play(scenario, 1)).toEqual([]);
  });
});

it('has at most one talker once the air is clean, and answers every request, in random trials', () => {
  const trials = seeds(40).map((seed) => new FloorTrial(seed));
  expect(trials.flatMap((trial, index) => trial.run()?.concat(` (seed ${index + 1})`) ?? [])).toEqual([]);
  const outcomes = ['granted', 'queued', 'denied busy', 'revoked preempted', 'revoked collision'];
  expect(trials.flatMap(({ seen }) => [...seen])).toEqual(expect.arrayContaining(outcomes));
});
