import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { parse } from 'yaml';
import { newGroupKey } from '../../libs/mikey/group-key.js';
import { ROOT, scratchFolder } from '../../test/support/cli.js';
import { exampleDocuments, relayBeside } from '../../test/support/documents.js';
import { groupKeyFileOf } from '../../test/support/group-keys.js';
import { check } from './check.js';

function run(file) {
  const log = vi
    .spyOn(console, 'log')
    .mockClear()
    .mockImplementation(() => {});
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
  const elements = '<TFG1>200</TFG1><TFG11>2</TFG11><TFG13>20</TFG13><TFE2>2</TFE2>';
  const shared = { TFG3: '40ms', TFG11: '2s', TFE1: '4s', TFE2: '2s' };
  expect(parse(run(files('TFG11: 2s, TFE1: 4s', elements).yaml).output).groups).toMatchObject([
    { timers: { ...shared, TFG1: '9ms', TFG13: '255s' }, counters: { CFG11: 7 } },
    { timers: { ...shared, TFG1: '200ms', TFG13: '20s', TFG14: '83ms' }, counters: { CFG11: 7 } },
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
  ['', '<TFG11>2s</TFG11>', /^\S+ue.xml:1: TFG11: expected a whole number.*set timers.TFG11 in the relay's YAML$/],
  ['TFE1: 8s', '<TFE2>9</TFE2>', /^\S+relay.yaml:9: timers.TFE1: expected more than TFE2 \(9s\).*$/],
  ['TFE1: 4s', '', /timers.TFE1: expected more than TFE2 \(5s\)/],
])('refuses, in one line, a relay with timers {%s} over "%s"', (timers, elements, message) => {
  expect(run(files(timers, elements).yaml)).toMatchObject({
    code: 'INVALID_CONFIG',
    error: expect.stringMatching(message),
  });
});

it('prints what a document gives, and then refuses what is wrong in it', () => {
  const { output, error } = run(files('', '<TFG4>20</TFG4><TFG12>x</TFG12><TFG2>1</TFG2>').xml);
  expect(parse(output)).toEqual({ timers: { TFG4: '20s' }, counters: { CFG11: 7 } });
  expect(output).toContain('# Not read: TFG2.');
  expect(error).toContain('TFG12: expected a whole number');
});

it('says where each value came from, and which units are unconfirmed', () => {
  const { output } = run(files('TFG3: 50ms', '<TFG4>20</TFG4><TFG5>0</TFG5>').yaml);
  for (const line of [
    'TFG1: 9ms # relay.yaml:11',
    'TFG3: 50ms # relay.yaml:9',
    'TFG4: 20s # ue.xml:1, unit unconfirmed',
    'TFG5: 30s # default',
    'CFG11: 7 # ue.xml:1\n',
    'ue.xml:1: TFG5: 0 is taken to mean that it is not set.',
  ]) {
    expect(output).toContain(line);
  }
});

it('warns of what the documents keep the control room from doing, and names the fix', () => {
  const folder = exampleDocuments({
    'user-profile.xml': (text) => text.replace(/<allow-cancel-group.*/, ''),
    'fire-1.xml': (text) => text.replace('alert>true', 'alert>false'),
  });
  const file = relayBeside(folder, 'voice: { priority: 14 }');
  const { output } = run(file);
  expect(output).toMatch(/may not end a radio's emergency \(cancelEmergency\)\. .*set it to true under authorisation/);
  expect(output).toContain('may not raise an alert (groupEmergencyAlert) on sip:fire-1@example.org');
  expect(output).toMatch(/fire-2@example.org is protected and has no key\. .*Give the group a keyFile/);
  expect(output).toContain('floor priority on sip:fire-1@example.org counts as 12 and not 14');
  expect(output).toContain('protectMedia: true # fire-2.xml:5, no <protect-media>');
  expect(output).toContain('id: sip:engine-7@example.org # fire-1.xml:9');

  writeFileSync(file, output);
  expect(parse(run(file).output)).toEqual(parse(output));
});

it("refuses a group document whose address is no group's", () => {
  const folder = exampleDocuments({ 'fire-1.xml': (text) => text.replace('239.255', '10.255') });
  expect(run(join(folder, 'fire-1.xml')).error).toMatch(/fire-1.xml:23: .*expected a multicast address/);
});

it('prints a roster, with its names safe for a terminal', () => {
  const file = join(scratchFolder(), 'ROSTER.CSV');
  writeFileSync(file, 'sip:a@example.org,Engine\x1b[2J');
  expect(run(file).output).toContain('Radios: 1.\nsip:a@example.org  Engine\\u001b[2J');
});

it.each(['', "''"])('refuses a keyFile that is left as [%s], which would put its group in the clear', (nothing) => {
  const { error } = run(relayBeside(exampleDocuments(), '', `keyFile: ${nothing}`));
  expect(error).toMatch(/relay.yaml:\d+: groups\[0\].keyFile: expected the file of the group's keys, got nothing/);
});

it('warns of speech that goes in the clear in spite of a key file', () => {
  const keys = `keyFile: ${groupKeyFileOf(newGroupKey())}, protectFloor: true`;
  expect(run(relayBeside(exampleDocuments(), '', keys)).output).toContain(
    'Warning: on sip:fire-1@example.org, speech is in the clear, because protectMedia is false.',
  );
});
