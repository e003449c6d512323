import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, scratchFolder } from '../../test/support/cli.js';
import { ConfigError } from '../config/user-file.js';
import { nameOf, readRoster } from './roster.js';

const A = 'sip:a@example.org';
const B = 'sip:b@example.org';
const CLEAN = `id,name\n${A},Engine 7\n${B},"Héli, 1"\n`;

function read(content) {
  const file = join(scratchFolder(), 'roster.csv');
  writeFileSync(file, content);
  return readRoster(file);
}

it('reads the example', () => {
  expect(readRoster(join(ROOT, 'examples/roster.csv')).get('sip:medic-4@example.org')).toBe('Medic 4, reserve');
});

it.each([
  ['nothing odd', CLEAN],
  ['a BOM and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16 and tabs', Buffer.from(`\ufeffid\tname\n${A}\tEngine 7\n${B}\tHéli, 1`, 'utf16le')],
  ['decomposed accents', CLEAN.normalize('NFD')],
  ['semicolons', `id;name\n${A};Engine 7\n${B};Héli, 1`],
  ['a sep= line', `sep=^\nid^name\n${A}^Engine 7\n${B}^Héli, 1`],
  ['other headings, in another order', `Call Sign,MCPTT_ID\nEngine 7,${A}\n"Héli, 1",${B}`],
  ['one known heading', `Kennung;Name\n${A};Engine 7\n${B};Héli, 1`],
  ['a row number headed ID', `ID,Alias,Radio,Name\n1,x,${A},Engine 7\n2,y,${B},"Héli, 1"`],
  ['no header', `${A};Engine 7\n${B};Héli, 1`],
  ['a title, no header, and names first', `Roster\nEngine 7,${A}\n"Héli, 1",${B}`],
  ['titles and blank rows', `Radio roster, March\nName,Smith\n,\n\n${CLEAN}\n , \n`],
  ['a hundred blank rows first', `${'\n'.repeat(100)}id;name\n${A};Engine 7\n${B};Héli, 1`],
  ['an empty first column', `,id,name,\n,${A},Engine 7,\n,${B},"Héli, 1",`],
  ['padding and quotes', ` "ID" , "NAME" \n " ${A}" ,Engine\u00a0 7\u00a0\n${B}\u200b, "Héli,\n1"`],
  ['a comment, and a radio with no name', `${CLEAN}# spare\nsip:c@example.org,\n`],
  ['a Markdown code fence', `\`\`\`csv\n${CLEAN}\`\`\``],
  ['itself appended', `${CLEAN}\ufeff${CLEAN}`],
  ['upper-case schemes and hosts', CLEAN.replace(A, 'SIP:a@Example.ORG')],
])('reads the same from a file with %s', (_, content) => {
  expect(Object.fromEntries(read(content))).toEqual({ [A]: 'Engine 7', [B]: 'Héli, 1' });
});

it('keeps URI parameters, and quotes inside a name', () => {
  expect([...read(`${A};user=phone,Engine "Big" 7`)]).toEqual([[`${A};user=phone`, 'Engine "Big" 7']]);
});

it('takes a header alone for an empty roster', () => {
  expect(read('id,name\n').size).toBe(0);
});

it('finds a name whatever the case of the scheme and the host, but not of the user', () => {
  const roster = read(CLEAN);
  expect([nameOf(roster, 'SIP:a@EXAMPLE.org'), nameOf(roster, 'sip:A@example.org')]).toEqual(['Engine 7', undefined]);
});

it.each([
  ['a legacy code page', Buffer.from(CLEAN, 'latin1'), /csv:3: .*save the file as UTF-8/],
  ['two names for one radio', `${CLEAN}\nSIP:a@example.org,Other`, /csv:5: .*"Engine 7" on line 2; remove one/],
  ['a row with no ID', `${CLEAN},Engine 8`, /csv:4: expected a radio ID in column 1; fill it in/],
  ['a first row with no ID, and no header', `,Engine 8\n${A},Engine 7`, /csv:1: expected a radio ID/],
  ['a row of totals', `${CLEAN}Total,2`, /csv:4: .*got "Total"/],
  ['an unquoted separator', `id,name\n${A},Medic 4, reserve`, /csv:2: .*put quotes around/],
  ['an open quote', `id,name\n${A},"Engine 7\n${B},x\n`, /csv:2: a quote/],
  ['an open quote that a later one closes', `id,name\n${A},"Engine 7\n${B},"x"\n`, /csv:2: a quote/],
  ['three columns and no header', `${A},Engine 7,North`, /csv:1: cannot tell which column holds the names/],
  ['a long name', `${A},${'x'.repeat(201)}`, /csv:1: .*at most 200 characters/],
  ['nothing in it', '', /csv: .*got an empty file/],
  ['another column in place of the names', `id,station\n${A},North`, /csv:1: cannot tell which column holds the names/],
  ['no IDs', 'Engine 7,North', /csv:1: cannot tell which column holds the radio IDs/],
])('refuses a file with %s, naming the line and the fix', (_, content, message) => {
  expect(() => read(content)).toThrow(ConfigError);
  expect(() => read(content)).toThrow(message);
});

it('refuses more than 100,000 lines', () => {
  expect(() => read(`id,name\n${'a,b\n'.repeat(100_000)}`)).toThrow('expected at most 100000 lines');
});
