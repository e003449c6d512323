import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../test/support/cli.js';
import { formatGroupKeyFile, readGroupKeyFile } from './group-key-file.js';

const KEY = { id: 0x09bf9d37, key: 'fcfe65cd967c58d260b603ccb9a887a9', rand: '6819e679461120e10ac458cce67b8024' };
const TEXT = formatGroupKeyFile([KEY]);

function read(content: string) {
  const file = join(scratchFolder(), 'keys.yaml');
  writeFileSync(file, content);
  try {
    return readGroupKeyFile(file);
  } catch (error) {
    return error.message.replaceAll(file, 'FILE');
  }
}

test('a file reads as it was written', () => {
  expect(read(TEXT)).toEqual([KEY]);
});

test.each([
  [/ *rand:.*\n/, '', 'FILE:3: keys[0]: a key has either id, key and rand, or mikey alone; add rand'],
  ['09bf', '19bf', 'FILE:3: keys[0].id: expected a GMK-ID, whose first digit is 0'],
  [KEY.key, KEY.key.slice(2), 'FILE:4: keys[0].key: expected 32 hex digits, got 30'],
  [/$/, TEXT.slice(TEXT.indexOf('  - id')), 'FILE:6: keys[1].id: this GMK-ID is listed twice'],
  [/$/, `  - mikey: ${KEY.key}\n`, 'FILE:6: keys[1].mikey: expected a whole MIKEY-SAKKE message'],
])('names the cause of mistake %#, and quotes no key', (from, to, message) => {
  const answer = read(TEXT.replace(from, to));
  expect(answer).toContain(message);
  expect(answer).not.toContain(KEY.key.slice(2));
});
