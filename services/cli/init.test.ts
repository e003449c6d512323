import { copyFileSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { issueRelayCertificate } from '../../libs/credentials/authority.js';
import { readTokens } from '../../libs/credentials/tokens.js';
import { scratchFolder } from '../../test/support/cli.js';
import { initFolder, runInit } from '../../test/support/secure-rig.js';
import { check } from './check.js';

const [DISPATCHER, RELAY] = ['dispatcher/dispatcher.yaml', 'relays/north/relay.yaml'];

function contentsOf({ dir, path, read }) {
  const files = readdirSync(dir, { recursive: true }).filter((file) => statSync(path(file)).isFile());
  return Object.fromEntries(files.sort().map((file) => [file, read(file)]));
}

function checked(file) {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  check(file);
  return log.mock.calls.join('\n');
}

test('each secret is in one private file, in the folder of the machine that needs it, and the token in none', async () => {
  const folder = await initFolder();
  await folder.init('token', 'desk');
  await folder.init('renew', 'relay', 'north');
  const files = Object.entries(contentsOf(folder));
  const secret = files.filter(([, text]) => /PRIVATE KEY|sha256:/.test(text));
  expect(secret.map(([file]) => [file, statSync(folder.path(file)).mode & 0o777])).toEqual(
    ['ca/ca.key', 'dispatcher/dispatcher.key', 'dispatcher/tokens.yaml', 'relays/north/relay.key'].map((file) => [
      file,
      0o600,
    ]),
  );
  expect(new Set(secret.map(([, text]) => text)).size).toBe(4);
  expect(folder.operator).toMatch(/^monp_[\w-]{43}$/);
  expect(files.join()).not.toContain(folder.operator);
});

test('nothing is overwritten, and --if-missing makes that a success', async () => {
  const folder = await initFolder();
  const before = contentsOf(folder);
  for (const args of [
    [folder.dir],
    ['relay', 'north', '--dir', folder.dir],
    ['token', 'operator', '--dir', folder.dir],
  ]) {
    await expect(runInit(...args)).rejects.toThrow('already');
    expect(await runInit(...args, '--if-missing')).toBe('');
  }
  expect(contentsOf(folder)).toEqual(before);
  rmSync(folder.path('dispatcher'), { recursive: true });
  await expect(runInit(folder.dir, '--if-missing')).rejects.toThrow('ca.key already exists');
});

test('the options reach the configurations and the certificate, and a later relay dials the same host', async () => {
  const folder = await initFolder('--host', 'dispatch.example.org', '--host', '192.0.2.1', '--address', 'eth1');
  await folder.init('relay', 'south', '--group', 'sip:a@example.org;x=y=239.1.1.1', '--group', 'b=ff15::1');
  expect(checked(folder.path(DISPATCHER))).toContain('is for dispatch.example.org, 192.0.2.1, localhost');
  expect(parse(folder.read(DISPATCHER)).grpc).toBe('0.0.0.0:50051');
  expect(parse(folder.read(RELAY)).address).toBe('eth1');
  expect(parse(folder.read('relays/south/relay.yaml'))).toMatchObject({
    dispatcher: 'dispatch.example.org:50051',
    groups: [
      { id: 'sip:a@example.org;x=y', address: '239.1.1.1' },
      { id: 'b', address: 'ff15::1' },
    ],
  });
});

test.each([
  ['--host', 'example.org:50051', '--host: expected a name'],
  ['--host', '0.0.0.0', '--host: expected the address that relays dial'],
  ['--relay', '../up', 'the relay ID: expected'],
  ['--relay', '..', 'the relay ID: expected'],
  ['--group', 'fire', '--group: expected ID=ADDRESS'],
  ['--group', 'fire=10.0.0.1', '--group: expected a multicast address'],
  ['--days', '0', '--days: expected'],
])('%s %s is refused, and nothing is written', async (option, value, message) => {
  const dir = scratchFolder();
  await expect(runInit(dir, option, value)).rejects.toThrow(message);
  expect(readdirSync(dir)).toEqual([]);
});

test('tokens come and go with the comments kept, and a mistake changes nothing', async () => {
  const folder = await initFolder();
  await folder.init('revoke', 'token', 'operator');
  await folder.init('token', '007', '--role', 'operator', '--group', 'a', '--group', 'b');
  await expect(folder.init('revoke', 'token', 'nobody')).rejects.toThrow('it has: 007');
  await expect(folder.init('revoke', 'relay', 'nroth')).rejects.toThrow('no certificate of nroth');
  await expect(folder.init('--group', 'a', 'token', 'wide')).rejects.toThrow('give --group after "token"');
  expect(readTokens(folder.path('dispatcher/tokens.yaml'))).toMatchObject([{ name: '007', groups: ['a', 'b'] }]);
  expect(folder.read('dispatcher/tokens.yaml')).toMatch(/^# Who may/);
});

test('check refuses files that are missing, do not match or have expired, and warns of what ends soon', async () => {
  const [folder, other] = [await initFolder('--days', '5'), await initFolder()];
  const replace = (file) => copyFileSync(other.path(file), folder.path(file));
  expect(checked(folder.path(RELAY))).toMatch(/# Warning: \S+relay.crt: the certificate expires at/);

  const expired = await issueRelayCertificate(folder.pair('ca/ca'), 'north', -0.5);
  writeFileSync(folder.path('relays/north/relay.crt'), expired.cert);
  expect(() => check(folder.path(RELAY))).toThrow(/relay.key: this is not the key of \S+relay.crt/);
  writeFileSync(folder.path('relays/north/relay.key'), expired.key);
  expect(() => check(folder.path(RELAY))).toThrow('relay.crt: the certificate expired at');
  replace('relays/north/ca.crt');
  expect(() => check(folder.path(RELAY))).toThrow(/no CA in \S+ signed/);
  rmSync(folder.path('dispatcher/tokens.yaml'));
  expect(() => check(folder.path(DISPATCHER))).toThrow('tokens.yaml: there is no such file');
});
