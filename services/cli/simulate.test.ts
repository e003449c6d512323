import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { ROOT, runCli, scratchFolder } from '../../test/support/cli.js';
import { simulate } from './simulate.js';

const EXAMPLES = readdirSync(join(ROOT, 'examples/scenarios')).map((name) => join(ROOT, 'examples/scenarios', name));
const CALL = { at: 0, radio: 'A', do: 'startGroupCall', callType: 'basic' };
const ALERT = { at: 0, radio: 'A', do: 'raiseAlert' };
const PRIVATE = { at: 0, radio: 'A', do: 'startPrivateCall', to: 'B' };
const acks = (min, max = min) => ({ radio: 'B', sent: 'GROUP_EMERGENCY_ALERT_ACK', min, max });

function fileOf(keys) {
  const file = join(scratchFolder(), 'case.json');
  writeFileSync(file, JSON.stringify({ radios: { A: {}, B: {} }, steps: [], until: 1000, expect: [], ...keys }));
  return file;
}

function run(files, options = {}) {
  const [stdout, stderr] = [0, 1].map(() => new PassThrough({ highWaterMark: 2 ** 20, encoding: 'utf8' }));
  const code = simulate(files, options, { stdout, stderr });
  return { code, stdout: stdout.read() ?? '', stderr: stderr.read() ?? '' };
}

function diagramOf(keys) {
  const out = scratchFolder();
  run([fileOf(keys)], { out });
  return readFileSync(join(out, 'case.mmd'), 'utf8');
}

describe('verdicts', () => {
  it('pass every example under many seeds', () => {
    const { code, stdout } = run(EXAMPLES, { runs: '20' });
    expect(stdout).toContain(`${EXAMPLES.length} passed, 0 failed`);
    expect(code).toBe(0);
  });

  it('say what was expected and what was found, with the seed', () => {
    const expectations = [
      { at: 200, radio: 'B', group: 'S3', groupType: 'T1' },
      { at: 200, radio: 'B', group: 'S3' },
      { at: 150, sameCall: ['A', 'B'] },
      { radio: 'A', sent: 'GROUP_CALL_PROBE', from: 40, to: 120, min: 1, max: 2 },
      { at: 0, sameCall: ['A', 'B'] },
    ];
    const { code, stdout } = run([fileOf({ steps: [CALL], expect: expectations })], { seed: '7' });
    expect(code).toBe(1);
    expect(stdout.trimEnd().split('\n')).toEqual([
      expect.stringMatching(/^FAIL .*case.json: 4 of 5 expectations, seed 7$/),
      '  expect[0]: expected B in group S3, groupType T1 at 200 ms; found group S3, groupType T2',
      expect.stringMatching(
        /expect\[2\]: expected A, B in one group call at 150 ms; found A in call \d+ of A; B in no call/,
      ),
      '  expect[3]: expected A to send 1 to 2 GROUP_CALL_PROBE from 40 to 120 ms; found 3, at 40, 80, 120 ms',
      '  expect[4]: expected A, B in one group call at 0 ms; found A, B in no call',
    ]);
  });

  it('name a seed that fails again by itself', () => {
    const file = fileOf({ loss: 0.3, steps: [ALERT], expect: [acks(1)] });
    const { stdout } = run([file], { runs: '200' });
    const [, seed, failing] = /seed (\d+)\n.*\n {2}(\d+) of 200 seeds fail/.exec(stdout)!;
    expect(Math.abs(Number(failing) - 60)).toBeLessThan(25);
    expect(run([file], { seed }).code).toBe(1);
  });

  it('are given for the files after a bad one', () => {
    const { code, stdout, stderr } = run(['absent.json', EXAMPLES[0]]);
    expect([code, stderr]).toEqual([2, 'absent.json: there is no such file\n']);
    expect(stdout).toMatch(/^ERROR absent.json\nPASS .*\n1 passed, 0 failed, 1 could not be run\n$/);
  });
});

describe('a scenario', () => {
  const drop = (count) => [{ from: 'A', type: 'GROUP_EMERGENCY_ALERT', count }];
  const quickAlerts = { settings: { timers: { TFE2: 1 } }, steps: [ALERT], until: 2000 };
  const skewed = { radios: { A: {}, B: { clockSkewMs: 8000 } }, settings: { maxDurationMs: 10_000 }, until: 3000 };

  // biome-ignore format: a table
  it.each([
    ['drops the first messages for every listener', { ...quickAlerts, radios: { A: {}, C: {}, B: {} }, drop: drop(3), expect: [{ ...acks(1), from: 4, to: 4 }] }],
    ['drops all for a count of 1000', { ...quickAlerts, drop: drop(1000), expect: [acks(0), { radio: 'A', sent: 'GROUP_EMERGENCY_ALERT', min: 2001 }] }],
    ['takes a step before a timer of the same millisecond', { steps: [ALERT, { ...ALERT, at: 5000, do: 'cancelAlert' }], until: 6000, expect: [{ radio: 'A', sent: 'GROUP_EMERGENCY_ALERT', max: 1 }] }],
    ['takes counters among the timers', { loss: 1, settings: { timers: { CFP1: 5 } }, steps: [PRIVATE], expect: [{ radio: 'A', sent: 'PRIVATE_CALL_SETUP_REQUEST', min: 5, max: 5 }] }],
    ['duplicates', { duplication: 1, steps: [{ ...PRIVATE, commencement: 'manual' }], expect: [{ radio: 'B', sent: 'PRIVATE_CALL_RINGING', min: 6, max: 6 }] }],
    ['delays', { jitterMs: 900, steps: [ALERT], expect: [{ ...acks(1), from: 2 }] }],
    ['skews a clock', { ...skewed, steps: [CALL], expect: [{ at: 3000, radio: 'A', group: 'S3' }, { at: 3000, radio: 'B', group: 'S6' }] }],
    ['isolates a radio that is in no set', { steps: [{ at: 0, do: 'partition', sets: [['A']] }, ALERT], expect: [acks(0)] }],
    ['ignores an action that does not fit', { steps: [{ ...ALERT, do: 'acceptPrivateCall' }, CALL, { ...CALL, at: 500, do: 'upgradeGroupCall' }], expect: [{ at: 600, radio: 'A', groupType: 'T2', private: 'P0' }] }],
  ])('%s', (_, keys) => {
    expect(run([fileOf(keys)])).toEqual({ code: 0, stdout: expect.stringMatching(/^PASS/), stderr: '' });
  });

  // biome-ignore format: a table
  it.each([
    [{ steps: [{ ...CALL, radio: 'Z' }] }, 'steps[0].radio: expected one of the radios (A, B), got "Z"'],
    [{ steps: [{ ...PRIVATE, to: 'constructor' }] }, 'steps[0].to: expected one of the radios'],
    [{ steps: [{ ...PRIVATE, to: 'A' }] }, 'steps[0].to: expected a radio other than the caller'],
    [{ steps: [{ at: 0, do: 'partition', sets: [['A'], ['Z']] }] }, 'steps[0].sets[1][0]: expected one of the radios'],
    [{ steps: [{ ...CALL, do: 'dance' }] }, 'steps[0].do: expected startGroupCall, '],
    [{ steps: [{ ...CALL, at: 1001 }] }, 'steps[0].at: expected at most "until" (1000)'],
    [{ drop: [{ from: 'Z', type: 'GROUP_CALL_PROBE', count: 1 }] }, 'drop[0].from: expected one of the radios'],
    [{ expect: [{ at: 0, sameCall: ['A', 'Z'] }] }, 'expect[0].sameCall[1]: expected one of the radios'],
    [{ expect: [{ at: 0, radio: 'Z', group: 'S1' }] }, 'expect[0].radio: expected one of the radios'],
    [{ expect: [{ at: 0, radio: 'A', group: 'S9' }] }, 'expect[0].group: expected S1, S2'],
    [{ expect: [{ at: 0, radio: 'A', grop: 'S1' }] }, 'expect[0].grop: unknown key; did you mean group?'],
    [{ expect: [{ at: 0, radio: 'A' }] }, 'expect[0]: nothing is checked'],
    [{ expect: [{ radio: 'A', group: 'S1' }] }, 'expect[0].at: expected a value, but the key is missing'],
    [{ expect: [{ ...acks(1), alert: 'E1' }] }, 'expect[0].alert: does not belong'],
    [{ expect: [acks(2, 1)] }, 'expect[0].max: expected at least "min" (2)'],
    [{ profile: 'rel13-draft', service: 'mcvideo' }, 'service: expected mcptt'],
    [{ loss: 20 }, 'loss: expected a chance from 0 to 1'],
    [{ until: 1e300 }, 'until: expected whole milliseconds from 0 to'],
    [{ radios: {} }, 'radios: expected 1 to 100 radios, got 0'],
    [{ settings: { timers: { TFG3: 0 } } }, 'settings.timers.TFG3: expected whole milliseconds from 1 to'],
  ])('with a mistake names the file and the key: %j', (keys, mistake) => {
    const { code, stderr } = run([fileOf(keys)]);
    expect(stderr).toContain(`case.json:1: ${mistake}`);
    expect(code).toBe(2);
  });

  it('in broken JSON is told so, with the line', () => {
    const file = fileOf({});
    writeFileSync(file, '{\n"radios": {"A": {}}\n"until": 5}');
    expect(run([file]).stderr).toMatch(/case.json:3: not valid JSON: check the commas/);
  });

  it('is stopped if its traffic has no end', () => {
    const radios = Object.fromEntries(['A', ...Array(99).keys()].map((name) => [name, {}]));
    const { code, stderr } = run([fileOf({ ...quickAlerts, radios, loss: 1, until: 86_400_000 })]);
    expect([code, stderr]).toEqual([2, expect.stringContaining('case.json: more than 1000000 messages')]);
  });
});

describe('a diagram', () => {
  it('shows steps, messages, losses and states', () => {
    const drop = [{ from: 'B', type: 'GROUP_EMERGENCY_ALERT_ACK', count: 1 }];
    expect(diagramOf({ steps: [ALERT], drop })).toBe(`sequenceDiagram
  title case, seed 1
  participant r1 as A
  participant r2 as B
  Note over r1: 0 ms: raiseAlert
  r1->>r2: 0 ms: GROUP EMERGENCY ALERT
  Note over r1: 0 ms: E2
  r2--xr1: 1 ms: GROUP EMERGENCY ALERT ACK, lost
`);
  });

  it('keeps a name from being read as syntax', () => {
    const text = diagramOf({ radios: { 'wrap:<b>;\n%%#é': {} } });
    expect(text).toContain('participant r1 as wrap#58;#60;b#62;#59;#10;#37;#37;#35;é\n');
  });

  it('stops at the size that Mermaid draws, and says so', () => {
    const text = diagramOf({ steps: [ALERT], settings: { timers: { TFE2: 1 } }, until: 5000 });
    expect(text.length).toBeLessThan(50_000);
    expect(text).toMatch(/the rest is too long to draw\n$/);
  });

  it('goes to the current folder, one for each file, and the flag takes no file for its value', async () => {
    const cwd = scratchFolder();
    const { code, stdout } = await runCli(['simulate', '--diagram', fileOf({}), fileOf({})], { cwd });
    expect([code, readdirSync(cwd).sort()]).toEqual([0, ['case-2.mmd', 'case.mmd']]);
    expect(stdout).toContain('diagram of seed 1: case.mmd');
  });
});
