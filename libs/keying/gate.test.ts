import { writeFileSync } from 'node:fs';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { ALICE, forged, keyFileOf, keyMessage, keysOf, protectedRequest } from '../../test/support/call-keys.js';
import { DISPATCH, ENGINE_7, PRIVATE_CALL } from '../../test/support/raw-radio.js';
import { KeyGate } from './gate.js';
import { formatKeyFile } from './key-file.js';
import { KeyThread, MAX_WAITING_JOBS } from './key-thread.js';
import { Keyring } from './keyring.js';
import { UsedKeys } from './used-keys.js';

const EMERGENCY = { callType: 'EMERGENCY_PRIVATE_CALL' };
const log = { info: vi.fn(), warn: vi.fn(), error: vi.fn() };
const keyringOn = (keyFile: string) => new Keyring({ keyFile, userId: DISPATCH, maxClockSkew: 300_000 }, log);

let shared: Keyring | undefined;
afterAll(() => shared?.close());

function startGate() {
  shared ??= keyringOn(keyFileOf(keysOf(DISPATCH)));
  const gate = new KeyGate(shared, true);
  const delivered: string[] = [];
  const admit = (name: string, message, source = '127.0.0.2') =>
    gate.admit(message, source, (keying) =>
      delivered.push(`${name} ${keying?.securityFailure ?? (keying ? 'protected' : 'passed')}`),
    );
  return { gate, admit, delivered };
}

test('repeats of a request share its verdict, and a RELEASE does not overtake it', async () => {
  const { admit, delivered } = startGate();
  const request = protectedRequest(keyMessage());
  admit('request', request);
  admit('repeat', request);
  admit('release', { type: 'PRIVATE_CALL_RELEASE', ...PRIVATE_CALL });
  admit('other', { type: 'PRIVATE_CALL_RELEASE', ...PRIVATE_CALL, callId: 8 });
  admit('copy', request, '127.0.0.9');
  await expect.poll(() => delivered).toEqual(['other passed', 'request protected', 'release passed', 'copy replayed']);
});

test('what is held at closing can be delivered at once, and then never again', async () => {
  const { gate, admit, delivered } = startGate();
  admit('routine', protectedRequest(keyMessage()));
  admit('upgrade', protectedRequest('', EMERGENCY));
  gate.closeAndDeliver();
  expect(delivered).toEqual(['routine overloaded', 'upgrade overloaded']);
  // The key thread takes this job after the held one.
  await shared.offer(ENGINE_7, false);
  expect(delivered).toHaveLength(2);
});

test('a forgery does not use up the key ID that it names', async () => {
  const { admit, delivered } = startGate();
  const genuine = Buffer.from(keyMessage(), 'base64');
  admit('forgery', protectedRequest(forged(keyMessage(), genuine.readUInt32BE(4)), { callId: 1 }));
  admit('genuine', protectedRequest(genuine.toString('base64')));
  await expect.poll(() => delivered).toEqual(['forgery badSignature', 'genuine protected']);
});

test.each([
  ['emergencies from one address', EMERGENCY, () => '127.0.0.9'],
  ['routine calls from many addresses', {}, (n: number) => `127.0.1.${n}`],
])('an emergency is opened next amid forged %s, and every request gets a verdict', async (_, kind, sourceOf) => {
  const { admit, delivered } = startGate();
  const mikey = keyMessage();
  const forgery = forged(mikey);
  for (let n = 0; n < 200; n++) admit('flood', protectedRequest(forgery, { ...kind, callId: 100 + n }), sourceOf(n));
  admit('emergency', protectedRequest(mikey, EMERGENCY));
  await expect.poll(() => delivered).toHaveLength(201);
  const opened = delivered.filter((verdict) => verdict !== 'flood overloaded');
  expect(opened.indexOf('emergency protected')).toBe(1);
  expect(opened).toHaveLength(1 + MAX_WAITING_JOBS);
});

test('a job that brings the key thread down is lost alone, and the log has no more than its cause', async () => {
  const thread = new KeyThread(log);
  onTestFinished(() => thread.close());
  const turn = { source: '', urgent: false };
  const jobs = [thread.run(turn, 'prepare', { ...ALICE, decryptKey: '00' }), thread.run(turn, 'open', ALICE, '', '')];
  expect(await Promise.all(jobs)).toEqual([undefined, { securityFailure: 'malformed' }]);
  expect(log.error).toHaveBeenLastCalledWith({ cause: 'RangeError' }, 'The key thread failed');
});

test('a used key is forgotten only once its message is stale', () => {
  const used = new UsedKeys();
  used.add('stale', Date.now() - 1);
  used.add('fresh', Date.now() + 60_000);
  used.add('newest', Date.now() + 60_000);
  expect(['stale', 'fresh'].map((name) => used.has(name))).toEqual([false, true]);
});

test('a key file is taken up when it gains the present period, but not when its keys do not fit', async () => {
  const good = keysOf(DISPATCH);
  const withKeys = (change: object) => ({ ...good, keys: [{ ...good.keys[0], ...change }] });
  const file = keyFileOf(withKeys({ periodNo: 1 }));
  const keyring = keyringOn(file);
  onTestFinished(() => keyring.close());
  await keyring.open();
  expect(log.error).toHaveBeenLastCalledWith(expect.stringContaining('has no keys for period 0'));
  expect([await keyring.offer(ENGINE_7, false), keyring.inspect(keyMessage(), ENGINE_7)]).toEqual(['noKeys', 'noKeys']);

  writeFileSync(file, formatKeyFile(good));
  await keyring.refresh();
  const { protection } = await keyring.offer(ENGINE_7, false);
  writeFileSync(file, formatKeyFile(withKeys({ decryptKey: ALICE.decryptKey })));
  await keyring.refresh();
  const problem = expect.stringContaining('the decryptKey of period 0 is not valid');
  expect(log.error).toHaveBeenLastCalledWith({ problem }, 'the last good keys stay in force');
  expect(keyring.srtpKeysOf(protection, 'outgoing')).toMatchObject({ mki: protection.keyId });
});
