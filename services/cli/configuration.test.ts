import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readConfigFile } from '../../libs/config/load.js';
import { type Edits, exampleDocuments, relayBeside } from '../../test/support/documents.js';
import { dialectOfRadio } from '../relay/config/derived.js';
import { settingsOfGroup, settingsOfPrivateCalls } from '../relay/config/station-settings.js';
import { resolveRelay } from './configuration.js';

const [GROUP, PROFILE, SERVICE, INITIAL] = [
  'fire-1',
  'user-profile',
  'service-configuration',
  'ue-initial-configuration',
].map((name) => `${name}.xml`);

/** What the machines of a relay get from the example documents. */
function load(edits: Edits = {}, keys = '', groupKeys = '', env = {}) {
  const { config, notes } = resolveRelay(readConfigFile(relayBeside(exampleDocuments(edits), keys, groupKeys)), env);
  const [group, other] = config.groups.map((each) => ({
    ...each,
    document: '',
    ...settingsOfGroup(config, each, each.address),
  }));
  const privately = settingsOfPrivateCalls(config, dialectOfRadio(config), config.address);
  return { group, other, privately, notes: notes.join('\n') };
}

const changed = (file, from, to) => ({ [file]: (text) => text.replace(from, to) });
const timer = (name, value) => changed(INITIAL, new RegExp(`<${name}>\\d+`), `<${name}>${value}`);

test('the documents reach the settings of calls and of floor control', () => {
  const { group, other, privately } = load();
  expect(group).toMatchObject({
    userId: 'sip:dispatch@example.org',
    organization: 'County Fire & Rescue',
    groupId: 'sip:fire-1@example.org',
    groupAddress: '239.255.0.1',
    name: 'Fire 1',
    statuses: [{ id: 1, name: 'On scene' }],
    protectMedia: false,
    protectFloor: false,
    timers: { TFG6: 7_200_000, TFG11: 1000, TFG13: 600_000, TFG14: 300_000, TFE1: 45_000 },
    packetPriorities: { basic: 4 },
    mediaPriorities: { basic: 3 },
    authorisation: { groupEmergencyCall: true, cancelEmergency: true, failRestrict: false },
    floor: {
      priority: 12,
      priorityLevels: 16,
      queueing: true,
      timers: { T204: 1000, T206: 55_000, T207: 5000, T230: 90_000 },
    },
  });
  expect(group.floor.userPriorities.get('sip:engine-7@example.org')).toBe(5);
  expect(other).toMatchObject({ protectMedia: true, protectFloor: true, floor: { queueing: false } });
  expect(privately).toMatchObject({
    timers: { TFP5: 900_000, TFP8: 240_000 },
    packetPriorities: { private: 6 },
    mediaPriorities: { private: 5 },
    floor: { timers: { T206: 55_000, T230: 30_000 } },
  });
});

test('a limit on private calls leaves as much room for emergencies as the defaults do', () => {
  expect(load().privately).toMatchObject({ maxPrivateCalls: 12, emergencyReserve: 28 });
});

test("the YAML and the environment override a document, at the group's level or the relay's", () => {
  const keys = `userId: sip:desk@example.org
timers: { T230: 5s }
counters: { C201: 9 }
voice: { queueing: true, preemptInEmergency: true }
authorisation: { failRestrict: true }
privateCalls: { timers: { T230: 7s } }`;
  const groupKeys = 'Address: 239.255.9.9, members: [{ id: a, priority: 1 }], timers: { tfg6: 1m }';
  const { group, other, privately, notes } = load(changed(GROUP, 'PT2H', 'long'), keys, groupKeys, {
    MONP_RELAY_TIMERS_TFG13: '9s',
  });
  expect(group).toMatchObject({
    groupAddress: '239.255.9.9',
    timers: { TFG6: 60_000, TFG13: 9000 },
    authorisation: { failRestrict: true },
    floor: {
      timers: { T230: 5000 },
      counters: { C201: 9 },
      preemptInEmergency: true,
      userPriorities: new Map([['a', 1]]),
    },
  });
  expect([other.floor.queueing, privately.floor.timers.T230]).toEqual([true, 7000]);
  expect(notes).toContain('sip:desk@example.org is not a member');
});

test("a mistake in one group does not keep another's document from being read", () => {
  const file = relayBeside(exampleDocuments());
  writeFileSync(file, readFileSync(file, 'utf8').replace('{ document: fire-2.xml }', 'fire-2.xml'));
  expect(() => resolveRelay(readConfigFile(file), {})).toThrow(/^\S+:5: groups\[1\]: expected keys and values.*$/);
});

test('TFG13, TFG14 and TFP5 of a UE initial configuration set no limit in standard', () => {
  const edits = { [INITIAL]: (text) => text.replace(/>255</g, '>9<'), ...changed(SERVICE, /<max-duration.*/, '') };
  const { other, privately } = load(edits);
  expect([other.timers.TFG13, other.timers.TFG14, privately.timers.TFP5]).toEqual([255_000, 255_000, 255_000]);
  const draft = load(edits, 'privateCalls: { profile: rel13-draft }', 'profile: rel13-draft');
  expect([draft.group.timers.TFG13, draft.group.timers.TFG14, draft.privately.timers.TFP5]).toEqual([
    9000, 83, 300_000,
  ]);
});

test("an MCVideo group takes MCVideo's elements", () => {
  const video =
    '<gi:mcvideo-off-network-maximum-duration>PT9S</gi:mcvideo-off-network-maximum-duration></list-service>';
  expect(load(changed(GROUP, '</list-service>', video), '', 'service: mcvideo').group).toMatchObject({
    timers: { TFG6: 9000, TFG13: 255_000 },
    protectMedia: true,
    authorisation: { groupEmergencyCall: false },
  });
});

test("any rule grants a permission, unless it is another user's", () => {
  const rule = (id) => `<cp:rule id="r"><cp:conditions><cp:identity><cp:one id="${id}"/></cp:identity></cp:conditions>
    <cp:actions><gi:allow-imminent-peril-call>1</gi:allow-imminent-peril-call></cp:actions></cp:rule></cp:ruleset>`;
  const allowed = (id) =>
    load({ [GROUP]: (text) => text.replace('peril-call>true', 'peril-call>0').replace('</cp:ruleset>', rule(id)) })
      .group.authorisation.groupImminentPerilCall;
  expect([allowed('sip:dispatch@example.org'), allowed('sip:chief@example.org')]).toEqual([true, false]);
});

test.each([
  [timer('TFG1', 0), { timers: { TFG1: 150 } }, /xml:6: TFG1: 0 is taken to mean that it is not set/],
  [timer('C201', 0), { floor: { counters: { C201: 3 } } }, /C201: 0 is taken/],
  [timer('TFG4', 255), { timers: { TFG4: 60_000 } }, /TFG4: 255s is outside 1ms to 1m, so 1m is used/],
  [timer('TFE1', 30_000), { timers: { TFE1: 30_000 } }, /TFE1: .*read as milliseconds/],
  [timer('T205', 80), { floor: { timers: { T205: 80 } } }, /T205: .*read as milliseconds/],
  [timer('TFE1', 5), { timers: { TFE1: 30_000 } }, /TFE1: .*would lapse between its repeats; 30s is used/],
  [
    changed(INITIAL, /<off-n.*network>/s, (all) => all + all.replace('150', '9')),
    { timers: { TFG1: 150 } },
    /line 6 gives another value, which is used/,
  ],
  [changed(INITIAL, /<off-n.*network>/s, ''), { timers: { TFE1: 30_000 } }, /^$/],
  [changed(GROUP, 'PT2H', 'P2D'), { timers: { TFG6: 65_535_000 } }, /maximum-duration: 2d is outside/],
  [changed(GROUP, '>01<', '>FF<'), { packetPriorities: { emergency: 1 } }, /255 is not a priority/],
  [changed(GROUP, 'AMR-WB', 'EVS'), {}, /the relay has only AMR-WB/],
  [changed(SERVICE, 'PT5S', 'PT2M'), { floor: { timers: { T206: 54_000, T207: 6000 } } }, /the last tenth/],
  [changed(SERVICE, /<time-warning.*/, ''), { floor: { timers: { T206: 57_000, T207: 3000 } } }, /TFG13/],
  [changed(PROFILE, 'offnetwork>true', 'offnetwork>false'), { name: 'Fire 1' }, /hears every emergency/],
])('a value that cannot be used as it stands gets a sensible reading, and a note (%#)', (edits, settings, note) => {
  const { group, notes } = load(edits);
  expect(group).toMatchObject(settings);
  expect(notes).toMatch(note);
});

test('a UE initial configuration loads whatever numbers it has, in either profile', () => {
  const folder = exampleDocuments();
  const relay = readConfigFile(
    relayBeside(folder, 'radios: [{ id: a, profile: rel13-draft }]', 'profile: rel13-draft'),
  );
  const example = readFileSync(join(folder, INITIAL), 'utf8');
  const number = fc.oneof(fc.constantFrom(0, 1, 255, 1000, 65_535), fc.nat(12), fc.nat(65_535));
  fc.assert(
    fc.property(fc.array(number, { minLength: 36, maxLength: 36 }), (numbers) => {
      const rest = [...numbers];
      writeFileSync(
        join(folder, INITIAL),
        example.replace(/>\d+</g, () => `>${rest.pop()}<`),
      );
      expect(() => resolveRelay(relay, {})).not.toThrow();
    }),
    { numRuns: 40, seed: 1 },
  );
});

test.each([
  ['other prefixes', (text) => text.replaceAll('gi:', 'mcpttgi:').replace('xmlns:gi', 'xmlns:mcpttgi')],
  ['no namespaces', (text) => text.replace(/xmlns\S*="[^"]*"|\b(gi|cp):/g, '')],
  ['another order', (text) => text.replace(/(<display-name.*?<\/list>)(.*)(<\/list-service>)/s, '$2$1$3')],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text.replace('UTF-8', 'UTF-16')}`, 'utf16le')],
  ['a declaration that a conversion left behind', (text) => `\ufeff\n${text.replace('UTF-8', 'UTF-16')}`],
  [
    'a declared code page',
    (text) => Buffer.from(text.replace('UTF-8', 'ISO-8859-1').replace('A group', 'é'), 'latin1'),
  ],
  ['line ends of an old Mac', (text) => text.replaceAll('\n', '\r')],
  ['comments, CDATA and references', (text) => text.replace('PT2H', '&#13;\n P<!-- 9 --><![CDATA[T]]>&#x32;H ')],
  ['a document type and a style sheet', (text) => text.replace('?>', '?><?xml-stylesheet href="a"?><!DOCTYPE a>')],
  ['a duration written out in full', (text) => text.replace('PT1M30S', 'P0Y0M0DT0H1M30.000S')],
  ['a value given twice', (text) => text.replace(/<gi:protect-media.*/, '$&$&')],
  [
    "a vendor's elements",
    (text) => text.replace('<list>', '<protect-media xmlns="urn:x">true</protect-media><gi:anyExt/>$&'),
  ],
])('a document reads the same with %s', (_, edit) => {
  expect(load({ [GROUP]: edit }).group).toEqual(load().group);
});

test.each([
  ['Équipe &#x1F692; &lt;1&gt;', 'Équipe 🚒 <1>'],
  ['<![CDATA[A &amp; B]]>', 'A &amp; B'],
  ['&amp;lt; &#99999999; &big;', '&lt; &#99999999; &big;'],
])('the name %s is read as text, and no declared entity is expanded', (typed, name) => {
  const edit = (text) => text.replace('Fire 1', () => typed).replace('?>', '?><!DOCTYPE a [<!ENTITY big "xxxx">]>');
  expect(load({ [GROUP]: edit }).group.name).toBe(name);
});

test.each([
  [
    changed(GROUP, 'PT2H', '7200'),
    /fire-1.xml:24: off-network-maximum-duration: expected a duration such as.*set timers.TFG6/,
  ],
  [changed(GROUP, 'PT2H', 'P2M'), /xml:24: .*a minute is PT1M/],
  [changed(GROUP, 'media>false', 'media>no'), /xml:33: protect-media: expected true or false, got "no"/],
  [changed(GROUP, '>5<', '>256<'), /xml:9: user-priority: expected 0 to 255/],
  [changed(GROUP, /<gi:off-network-IP.*/, ''), /xml:5: expected <off-network-IP-multicast-address>; .*set address/],
  [changed(GROUP, 'fire-1@', 'fire-2@'), /fire-2.xml:5: groups\[1\].id: expected an ID that no other group has/],
  [changed(GROUP, '</list>', ''), /fire-1.xml:\d+: not valid XML/],
  [changed(GROUP, '?>', '?><!DOCTYPE a [<!ENTITY b SYSTEM "fire-2.xml">]>'), /not valid XML/],
  [changed(GROUP, 'Fire 1', `${'<a>'.repeat(10_000)}${'</a>'.repeat(10_000)}`), /not valid XML/],
  [{ [GROUP]: (text) => Buffer.from(text.replace('Fire', 'é'), 'latin1') }, /xml:6: .*save the file as UTF-8/],
  [{ [GROUP]: () => '' }, /empty file/],
  [{ [GROUP]: () => '<mcptt-user-profile/>' }, /expected a group document, got a user profile/],
  [{ [SERVICE]: () => '<mcptt-user-profile/>' }, /relay.yaml:4: documents\[2\]: .* is a user profile too/],
  [
    changed(SERVICE, 'mcpttService', 'mcdataService'),
    /xml:3: expected MCPTT's .*got <service-configuration-info> of urn/,
  ],
  [changed(INITIAL, '<TFG2>', '<tfg1>2</tfg1><TFG2>'), /xml:7: tfg1: line 6 gives another value; remove one/],
])('a mistake names its file, its line and the fix (%#)', (edits, message) => {
  expect(() => load(edits)).toThrow(message);
});
