import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { parse } from 'yaml';
import { ROOT, scratchFolder } from '../../test/support/cli.js';
import { check } from './check.js';

function run(file) {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  const printed = () => log.mock.calls.join('\n');
  try {
    check(file);
    return { output: printed() };
  } catch (error) {
    return { output: printed(), code: error.code, error: error.message };
  }
}

/** The example relay, with a group of each profile, beside its UE configuration. */
function files(yamlTimers, elements) {
  const folder = scratchFolder();
  const [yaml, xml] = [join(folder, 'relay.yaml'), join(folder, 'ue.xml')];
  const example = readFileSync(join(ROOT, 'examples/relay.yaml'), 'utf8').replace('TFP4: 40ms', yamlTimers);
  writeFileSync(yaml, `ueConfiguration: ue.xml\n${example.replace('name: Fire 1', 'timers: { TFG1: 9ms }')}`);
  const tables = `<Timers>${elements}</Timers><Counters><CFG11>7</CFG11></Counters>`;
  const root = 'mcptt-UE-initial-configuration';
  writeFileSync(xml, `<${root}><off-network>${tables}</off-network></${root}>`);
  return { yaml, xml };
}

it("lays a relay's YAML over its UE configuration, and that over the defaults of each profile", () => {
  const elements = '<TFG1>200</TFG1><TFG11>2</TFG11><TFG14>20</TFG14><TFE2>2</TFE2>';
  const shared = { TFG3: '40ms', TFG11: '2s', TFE1: '4s', TFE2: '2s' };
  expect(parse(run(files('TFG11: 2s, TFE1: 4s', elements).yaml).output).groups).toMatchObject([
    { timers: { ...shared, TFG1: '9ms', TFG14: '20s' }, counters: { CFG11: 7 } },
    { timers: { ...shared, TFG1: '200ms', TFG14: '83ms' }, counters: { CFG11: 7 } },
  ]);
});

it('names the proxy that a relay would use, without its password', () => {
  const file = join(scratchFolder(), 'relay.yaml');
  const example = readFileSync(join(ROOT, 'examples/relay.yaml'), 'utf8').replace(/^dispatcher:.*/m, '');
  const keys = 'dispatcher: centre:50051\ninsecure: true\nuplink: { proxy: "http://north:hunter2@proxy:3128" }';
  writeFileSync(file, `${example}\n${keys}\n`);
  const { output } = run(file);
  expect(output).toContain('# The uplink goes through the proxy http://proxy:3128 from uplink.proxy.');
  expect(output).not.toContain('hunter2');
});

it('gives private calls the UE configuration too, and prints no default that differs between their profiles', () => {
  const { yaml } = files('TFP4: 50ms', '<TFP2>20</TFP2>');
  writeFileSync(yaml, 'radios: [{ id: a, profile: rel13-draft }]\n', { flag: 'a' });
  const { privateCalls } = parse(run(yaml).output);
  expect(privateCalls).toMatchObject({ profile: 'standard', timers: { TFP1: '40ms', TFP2: '20s', TFP4: '50ms' } });
  expect(privateCalls.timers).not.toHaveProperty('TFP5');
});

it("reads a dispatcher's roster from beside its file", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'dispatcher.yaml'), 'roster: radios.csv\n');
  writeFileSync(join(folder, 'radios.csv'), 'id,name\nsip:a@example.org,A\nsip:a@example.org,B\n');
  expect(run(join(folder, 'dispatcher.yaml')).error).toMatch(/radios.csv:3: .*remove one of the two/);
});

it.each([
  ['', '<TFG11>2</TFG11>', /^\S+ue.xml:1: TFG11: the unit is ambiguous.*$/],
  ['', '<TFP5>601</TFP5>', /^\S+ue.xml:1: TFP5: .*in rel13-draft.*$/],
  ['TFE1: 8s', '<TFE2>9</TFE2>', /^\S+relay.yaml: timers.TFE1: expected more than TFE2 \(9s\).*$/],
  ['TFE1: 4s', '', /timers.TFE1: expected more than TFE2 \(5s\)/],
])('refuses, in one line, a relay with timers {%s} over "%s"', (timers, elements, message) => {
  expect(run(files(timers, elements).yaml)).toMatchObject({
    code: 'INVALID_CONFIG',
    error: expect.stringMatching(message),
  });
});

it('prints what a UE configuration settles, and then refuses what it does not', () => {
  const { output, error } = run(files('', '<TFG4>20</TFG4><TFG12>5</TFG12><T201>1</T201>').xml);
  expect(parse(output)).toEqual({ timers: { TFG4: '20s' }, counters: { CFG11: 7 } });
  expect(output).toContain('# Not read: T201.');
  expect(error).toContain('TFG12: the unit is ambiguous');
});

it('prints a roster, with its names safe for a terminal', () => {
  const file = join(scratchFolder(), 'ROSTER.CSV');
  writeFileSync(file, 'sip:a@example.org,Engine\x1b[2J');
  expect(run(file).output).toContain('Radios: 1.\nsip:a@example.org  Engine\\u001b[2J');
});
