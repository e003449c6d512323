import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ALICE } from '../../test/support/call-keys.js';
import { scratchFolder } from '../../test/support/cli.js';
import { startOfPeriod } from '../mikey/keys.js';
import { formatKeyFile, periodProblemOf, readKeyFile } from './key-file.js';

const { userId, kms, ...held } = ALICE;
const MATERIAL = { userId, kms, keys: [held] };
const TEXT = formatKeyFile(MATERIAL);
const { signingKey, decryptKey } = held;
const grouped = (hex: string) => hex.toUpperCase().replace(/.{8}(?!$)/g, '$& ');

function read(content: string | Buffer, ownerId = userId) {
  const file = join(scratchFolder(), 'keys.yaml');
  writeFileSync(file, content);
  try {
    return readKeyFile(file, ownerId);
  } catch (error) {
    return error.message.replaceAll(file, 'FILE');
  }
}

test.each([
  ['as it was written', TEXT],
  ['in UTF-16 with Windows line ends', Buffer.from(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['as JSON', JSON.stringify(MATERIAL)],
  [
    'with hex in capitals, grouped and folded',
    TEXT.replace(decryptKey, grouped(decryptKey).replace(/.{72}/g, '$&\n      ')),
  ],
  ['with 0x and colons', TEXT.replace(signingKey, `0x${signingKey.replace(/..(?!$)/g, '$&:')}`)],
])('reads a key file %s', (_, content) => {
  expect(read(content)).toEqual(MATERIAL);
});

test.each([
  ['format: 1', 'format: 2', 'FILE:1: format: expected 1, got a newer format; upgrade monp-gateway'],
  [signingKey, signingKey.slice(2), 'FILE:13: keys[0].signingKey: expected 64 hex digits, got 62'],
  [signingKey, Buffer.from(signingKey, 'hex').toString('base64'), 'expected 64 hex digits, got other characters'],
  [decryptKey, decryptKey.replace(/.$/, '0'), 'keys[0].decryptKey: expected a point on the curve'],
  ['keyPeriod: 16777215', 'keyPeriod: 30d', 'kms.keyPeriod: expected a whole number of seconds, got "30d"'],
  [/$/, TEXT.slice(TEXT.indexOf('  - periodNo')), 'keys[1].periodNo: this period is listed twice'],
  [userId, 'sip:bob@example.org', `FILE: these keys are for sip:bob@example.org, not for ${userId}`],
])('names the cause of mistake %#', (from, to, message) => {
  expect(read(TEXT.replace(from, to))).toContain(message);
});

test('no message quotes a secret, wherever it was pasted', () => {
  const lines = TEXT.split('\n');
  const secrets = [signingKey, grouped(signingKey), decryptKey, Buffer.from(signingKey, 'hex').toString('base64')];
  for (const secret of secrets) {
    const damaged = lines.flatMap((line, at) =>
      [line.replace(/:.*/, `: ${secret}`), line.replace(/\w+:/, `${secret}:`), line.replace(/:.*/, ` ${secret}:`)].map(
        (changed) => lines.with(at, changed).join('\n'),
      ),
    );
    const messages = damaged.map((text) => read(text)).filter((result) => typeof result === 'string');
    expect(messages.length).toBeGreaterThan(30);
    const pieces = secret.replaceAll(' ', '').match(/.{6}/g);
    expect(messages.filter((text) => pieces.some((piece) => text.replaceAll(' ', '').includes(piece)))).toEqual([]);
  }
});

test('warns from 14 days before the keys run out, counting only periods that follow without a gap', () => {
  const end = startOfPeriod(237, kms);
  const problemAt = (days: number, ...more: number[]) => {
    const keys = [held, ...more.map((periodNo) => ({ ...held, periodNo }))];
    return periodProblemOf('FILE', { ...MATERIAL, keys }, end + days * 86_400_000);
  };
  const message = `FILE runs out at ${new Date(end).toISOString()}; add the keys of period 237`;
  expect([problemAt(-15), problemAt(-13, 237)]).toEqual([undefined, undefined]);
  expect([problemAt(-13), problemAt(-13, 238)]).toEqual(Array(2).fill({ invalid: false, message }));
  expect(problemAt(0)).toEqual({ invalid: true, message: expect.stringContaining('has no keys for period 237') });
});
