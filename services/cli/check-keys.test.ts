import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { keyFileOf, keysOf } from '../../test/support/call-keys.js';
import { ROOT, scratchFolder } from '../../test/support/cli.js';
import { DISPATCH, ENGINE_7 } from '../../test/support/raw-radio.js';
import { check } from './check.js';
import { testKeys } from './test-keys.js';

/** What it printed, or its error. */
function outputOf(run: () => void) {
  const spies = (['log', 'error'] as const).map((name) => vi.spyOn(console, name).mockClear().mockReturnValue());
  onTestFinished(() => void vi.restoreAllMocks());
  try {
    run();
    return spies.flatMap((spy) => spy.mock.calls).join('\n');
  } catch (error) {
    return `${error.code} ${error.message}`;
  }
}

function checkRelay(lines: string, folder = scratchFolder()) {
  const file = join(folder, 'relay.yaml');
  writeFileSync(file, readFileSync(join(ROOT, 'examples/relay.yaml'), 'utf8') + lines);
  return outputOf(() => check(file));
}

test('test-keys says that it is not a KMS, overwrites nothing, and writes what check accepts and warns of', () => {
  const out = scratchFolder();
  const issue = () => testKeys([DISPATCH], { out, period: '1d', periods: '2' });
  const file = join(out, 'dispatch@example.org.keys.yaml');
  expect(outputOf(issue)).toContain('is not a KMS');
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(outputOf(issue)).toContain('already exists');

  const security = '{ policy: require, keyFile: dispatch@example.org.keys.yaml }';
  const output = checkRelay(
    `privateCalls: { security: ${security}, timers: { TFP1: 1ms }, counters: { CFP1: 1 } }`,
    out,
  );
  expect(output).toContain(`# ${file} has the keys of ${DISPATCH}`);
  expect(output).toMatch(/# Warning: .* runs out at .*; add the keys of period \d+/);
  expect(output).toMatch(/# Warning: opening a call's key takes \d+ ms here, .* TFP1 × CFP1 = 1 ms; raise TFP1/);
  expect(output).not.toMatch(/[\da-f]{32}/);
});

test("check refuses a key file that holds another user's key", () => {
  const { keys, ...own } = keysOf(DISPATCH);
  const file = keyFileOf({ ...own, keys: [{ ...keys[0], signingKey: keysOf(ENGINE_7).keys[0].signingKey }] });
  expect(outputOf(() => check(file))).toMatch(/^INVALID_CONFIG .*the signingKey of period 0 is not valid/);
});

test.each([
  ['privateCalls: { security: { policy: require } }', "security.keyFile: expected the file of this relay's keys"],
  [
    'privateCalls: { security: { keyFile: k.yaml } }',
    'security.policy: expected off, accept or require beside keyFile',
  ],
  ['privateCalls: { security: { policy: accept, keyFile: k.yaml } }', 'k.yaml: there is no such file'],
  ['privateCalls: { security: { policy: off, keyFile: k.yaml } }', 'k.yaml is not read'],
  ['radios: [{ id: "sip:a@example.org", protect: true }]', 'contradicts privateCalls.security.policy, which is off'],
])('check of a relay with %s', (lines, expected) => {
  expect(checkRelay(lines)).toContain(expected);
});
