import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { HANDSET } from '../../libs/calls/handset.js';
import { play } from '../../libs/simulator/play.js';
import { readScenario } from '../../libs/simulator/scenario-file.js';
import { scratchFolder } from '../support/cli.js';
import { reportOf, Trial } from './trial.js';

const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1);

describe('random trials', () => {
  it('keep every promise, across both profiles, 2 to 20 radios and every message', () => {
    const trials = seeds(150).map((seed) => new Trial(seed));
    const failed = seeds(150).filter((seed) => trials[seed - 1].run() !== undefined);
    expect(failed.map(reportOf)).toEqual([]);

    const sizes = trials.map(({ stage }) => stage.radios.size);
    const sent = trials.flatMap(({ stage }) => [...stage.radios.values()].flatMap((radio) => radio.sent));
    const dialects = trials.map(({ scenario }) => `${scenario.profile} ${scenario.service}`);
    expect([Math.min(...sizes), Math.max(...sizes)]).toEqual([2, 20]);
    expect(new Set(dialects).size).toBe(3);
    expect(new Set(sent.map(({ message }) => message.type)).size).toBe(21);
  });

  it.each(seeds(4))('are replayed by their steps as a scenario file (seed %i)', (seed) => {
    const trial = new Trial(seed);
    trial.run();
    const file = join(scratchFolder(), 'trial.json');
    writeFileSync(file, JSON.stringify(trial.scenario));
    const replayed = [];
    play(readScenario(file), seed, ({ type, radio, at, message }) => {
      if (type === 'sent' && radio === 'R1') replayed.push({ at, message });
    });
    expect(replayed).toEqual(trial.stage.radio('R1').sent.map(({ at, message }) => ({ at, message })));
  });
});

describe('the checks', () => {
  afterEach(() => vi.restoreAllMocks());

  const ignoring = (ignores) => (step, state, input) => (ignores(state, input) ? { state, effects: [] } : step());
  const without = (type, timer) => (step) => {
    const outcome = step();
    return { ...outcome, effects: outcome.effects.filter((effect) => effect.type !== type || effect.timer !== timer) };
  };
  const announced = (state, { message }) => state.name === 'S3' && message?.type === 'GROUP_CALL_ANNOUNCEMENT';

  // biome-ignore format: a table
  it.each([
    ['calls that never merge', 'group', ignoring((state, input) => announced(state, input) && input.message.callId !== state.call.callId), /no convergence: .* is not with the call/],
    ['types that never agree', 'group', ignoring((state, input) => announced(state, input) && input.message.callId === state.call.callId), /no convergence: .* disagree|lost emergency/],
    ['an alert that never lapses', 'heardAlert', without('startTimer', 'TFE1'), /lists the alerts of/],
    ['a private call with no time limit', 'private', without('startTimer', 'TFP5'), /half open/],
    ['a timer that is not stopped', 'ownAlert', without('stopTimer', 'TFE2'), /leak: an idle ownAlert machine still runs TFE2/],
    ['media that are not closed', 'broadcast', without('closeMedia'), /leak: an idle broadcast machine still has media/],
    ['a state that is never forgotten', 'private', without('startTimer', 'TFP7'), /leak: .* still has a private machine/],
  ])('catch %s, and say how to replay it', (_, kind, fault, symptom) => {
    const { step } = HANDSET[kind];
    vi.spyOn(HANDSET[kind], 'step').mockImplementation((...args) => fault(() => step(...args), ...args));
    const seed = seeds(100).find((each) => reportOf(each) !== undefined);
    expect(reportOf(seed)).toMatch(symptom);
    expect(reportOf(seed)).toContain(`--seed ${seed} --runs 1`);
  });
});
