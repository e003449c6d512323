import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, scratchFolder } from '../../test/support/cli.js';
import { ConfigError } from '../config/user-file.js';
import { formatMistake } from '../config/wording.js';
import { applyUeConfiguration, readUeConfiguration } from './ue-configuration.js';

const document = (timers, counters = '') =>
  `<mcptt-UE-initial-configuration>\n<off-network>\n<Timers>${timers}</Timers>\n<Counters>${counters}</Counters>
  </off-network></mcptt-UE-initial-configuration>`;
const CLEAN = document('<TFG1>200</TFG1><TFE1>45</TFE1>', '<CFP1>4</CFP1>');

function read(content) {
  const file = join(scratchFolder(), 'ue.xml');
  writeFileSync(file, content);
  return readUeConfiguration(file);
}

function apply(content, profile = 'standard', timers = {}) {
  const { mistakes, ...values } = applyUeConfiguration(read(content), profile, { timers, counters: {} });
  return { ...values, mistakes: mistakes.map(formatMistake).join('\n') };
}

it.each(['standard', 'rel13-draft'])('accepts the example in %s', (profile) => {
  const example = readUeConfiguration(join(ROOT, 'examples/ue-initial-configuration.xml'));
  const timers = { TFG1: 150, TFP1: 40, TFG13: 255_000, TFP5: 300_000, TFB2: 3000 };
  expect(applyUeConfiguration(example, profile)).toMatchObject({ timers, counters: { CFG11: 5 }, mistakes: [] });
});

it.each([
  ['nothing odd', CLEAN],
  ['namespace prefixes', CLEAN.replace(/<(\/?)/g, '<$1ue:').replace('>', ' xmlns:ue="urn:x">')],
  ['lower case', CLEAN.toLowerCase()],
  ['UTF-16', Buffer.from(`\ufeff<?xml version="1.0" encoding="UTF-16"?>${CLEAN}`, 'utf16le')],
  ['a declaration that a conversion left behind', `\ufeff\n<?xml version="1.0" encoding="UTF-16"?>${CLEAN}`],
  ['a declared code page', Buffer.from(`<?xml version='1.0' encoding='windows-1252'?><!-- é -->${CLEAN}`, 'latin1')],
  ['comments, CDATA and references', CLEAN.replace('200', '&#13;\n 2<!-- 9 --><![CDATA[0]]>&#x30; ')],
  ['a document type and a style sheet', `<?xml-stylesheet href="a"?><!DOCTYPE a>${CLEAN}`],
  ['a value given twice', CLEAN.replace('<TFE1>', '<TFE1>45</TFE1><TFE1>')],
  ['on-network timers', CLEAN.replace('\n', '<on-network><Timers><TFG1>9</TFG1></Timers></on-network>')],
])('reads the same from a file with %s', (_, content) => {
  expect(apply(content)).toEqual({ timers: { TFG1: 200, TFE1: 45_000 }, counters: { CFP1: 4 }, mistakes: '' });
});

it('lists TFG2, floor control and unknown elements as unread', () => {
  const content = document('<TFG2>5</TFG2><T201>40</T201><TFG111>1</TFG111>');
  expect([read(content).unread, apply(content).timers]).toEqual([['TFG2', 'T201', 'TFG111'], {}]);
});

it("keeps TFG14 from the draft's timer of that name", () => {
  const content = document('<TFG13>9</TFG13><TFG14>8</TFG14>');
  expect(apply(content).timers).toEqual({ TFG13: 9000, TFG14: 8000 });
  expect(apply(content, 'rel13-draft')).toEqual({ timers: { TFG13: 9000 }, counters: {}, mistakes: '' });
});

it.each(['TFG11', 'TFG12', 'TFP9'])('guesses no unit for %s, and lets an override settle it', (name) => {
  const content = document(`<${name}>2</${name}>`);
  expect(apply(content).timers).toEqual({});
  expect(apply(content).mistakes).toMatch(`ue.xml:3: ${name}: the unit is ambiguous`);
  expect(apply(content).mistakes).toMatch(`write "${name}: 2ms" or "${name}: 2s" under \`timers:\``);
  expect(apply(content, 'standard', { [name]: 2000 })).toMatchObject({ timers: { [name]: 2000 }, mistakes: '' });
});

it.each([
  [document('<TFE1>1000</TFE1>'), /xml:3: TFE1: expected 1ms to 1m .*got 1000 seconds; correct it/],
  [document('<TFE1>3</TFE1>'), /TFE1: expected more than TFE2/],
  [document('<TFP5>601</TFP5>'), /TFP5: expected 1ms to 10m \(in rel13-draft/],
  [document('<TFG1>1.000</TFG1>'), /TFG1: expected a whole number with no unit, got "1.000"/],
  [document('<TFG1/>'), /TFG1: expected a whole number/],
  [document('', '<CFP1>0</CFP1>'), /xml:4: CFP1: expected 1 to 255, got 0; .*`counters:`/],
  [`<!DOCTYPE a [<!ENTITY b "40">]>${document('<TFG1>&b;</TFG1>')}`, /got "&b;"/],
])('refuses a value, naming the element and the fix (%#)', (content, message) => {
  const { timers, counters, mistakes } = apply(content, 'rel13-draft');
  expect(mistakes).toMatch(message);
  expect({ ...timers, ...counters }).toEqual({});
});

it.each([
  ['', /empty file/],
  [CLEAN.replace('</TFE1>', ''), /xml:3: not valid XML/],
  ['<group/>', /xml:1: expected <mcptt-UE-initial-configuration> as the root element, got <group>/],
  ['<mcptt-UE-initial-configuration/>', /expected <off-network>/],
  [document('<TFG1>1</TFG1>\n<tfg1>2</tfg1>'), /xml:4: TFG1: line 3 gives another value/],
  [Buffer.from(`<!-- é -->${CLEAN}`, 'latin1'), /xml:1: .*save the file as UTF-8/],
  [`<!DOCTYPE a [<!ENTITY b SYSTEM "other.xml">]>${CLEAN}`, /not valid XML/],
  [document(`${'<a>'.repeat(10_000)}${'</a>'.repeat(10_000)}`), /not valid XML/],
])('refuses a document, naming the cause (%#)', (content, message) => {
  expect(() => read(content)).toThrow(ConfigError);
  expect(() => read(content)).toThrow(message);
});
