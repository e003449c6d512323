import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../test/support/cli.js';
import { readDenyList } from './deny-list.js';
import { drawToken, hashToken, readTokens } from './tokens.js';

const TOKEN = drawToken();
const ENTRY = `  - name: desk\n    role: viewer\n    sha256: ${hashToken(TOKEN)}\n`;

function fileWith(text) {
  const file = join(scratchFolder(), 'list.yaml');
  writeFileSync(file, text);
  return file;
}

test('a hash is text in either letter case, even if it looks like a number', () => {
  const [digits, letters] = [`${'0'.repeat(62)}E1`, 'AB'.repeat(32)];
  const text = `Tokens: [{ name: a, role: Viewer, sha256: ${digits} }, { name: b, role: viewer, sha256: ${letters} }]`;
  expect(readTokens(fileWith(text)).map(({ sha256 }) => sha256)).toEqual([digits.toLowerCase(), 'ab'.repeat(32)]);
});

test.each([
  ['an emptied group list', `tokens:\n${ENTRY}    groups:\n`, /:5: tokens\[0].groups: expected at least one group/],
  ['an empty group list', `tokens:\n${ENTRY}    groups: []\n`, /at least one group/],
  ['a misspelt key', `tokens:\n${ENTRY}    group: [a]\n`, /did you mean groups/],
  ['a repeated name', `tokens:\n${ENTRY}${ENTRY}`, /tokens\[1].name: .*no other token/],
  ['a token in place of its hash', `tokens: [{ name: a, role: viewer, sha256: ${TOKEN} }]`, /never the token itself/],
  ['a token on a line of its own', `${TOKEN}: desk`, /unknown key/],
  ['a newer format', 'format: 2', /newer format/],
])('%s is refused, and no token is quoted', (_what, text, message) => {
  expect(() => readTokens(fileWith(text))).toThrow(message);
  expect(() => readTokens(fileWith(text))).not.toThrow(TOKEN.slice(5, 25));
});

test('a serial number is denied however a tool spells it', () => {
  const denied = readDenyList(fileWith('serials: ["0a:ff", 0x1B, 0012, 1e3]'));
  expect(['AFF', '1B', '12', '01E3', '1C'].map(denied.hasSerial)).toEqual([true, true, true, true, false]);
});
