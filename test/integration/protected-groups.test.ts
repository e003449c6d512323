import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { readGroupKeyFile } from '../../libs/keying/group-key-file.js';
import { newGroupKey } from '../../libs/mikey/group-key.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { runCli, scratchFolder } from '../support/cli.js';
import { silentLog } from '../support/dispatcher-rig.js';
import { groupKeyFileOf } from '../support/group-keys.js';
import { freePort } from '../support/ports.js';
import { FIRE_1 } from '../support/raw-radio.js';
import { recordingLog } from '../support/secure-rig.js';
import { codedTones } from '../support/tones.js';
import { CONTROL_ROOM, LADDER, startVoiceScene } from '../support/voice-scene.js';

const [UP, DOWN] = [
  [400, 1200],
  [900, 600],
];
const ENGINE = 'sip:engine-7@example.org';
const groupId = FIRE_1.id;
const EMERGENCY = { type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' };
const NO_KEY = { state: 'STATE_DENIED', cause: 'CAUSE_KEY_MISSING' };

test('with the files of test-keys, calls and broadcasts are heard and spoken into, and a key is kept nowhere', async () => {
  const cwd = scratchFolder();
  expect(await runCli(['test-keys', CONTROL_ROOM, '--periods', '2', '--group', groupId], { cwd })).toMatchObject({
    code: 0,
  });
  const [own, clear, delivered] = [
    'dispatch@example.org',
    'fire-1@example.org',
    'fire-1@example.org.for.dispatch@example.org',
  ].map((name) => join(cwd, `${name}.keys.yaml`));
  const { lines, log } = recordingLog();
  log.level = 'debug';
  const settings = {
    groups: [{ ...FIRE_1, keyFile: delivered }],
    privateCalls: { security: { policy: 'off', keyFile: own } },
  };
  const scene = await startVoiceScene({}, settings, log);
  const [radio, desk] = [await scene.radio('127.0.0.3', LADDER, { groupKeyFile: clear }), await scene.desk()];
  const [up, down] = await Promise.all([codedTones(UP), codedTones(DOWN)]);
  radio.act(EMERGENCY);
  const call = await scene.call();
  await expect.poll(() => lines.map(({ msg }) => msg)).toContain('Using group keys');

  await radio.talk(up);
  expect(await desk.heard(0)).toMatchObject({ pitches: UP, burst: { talker: LADDER } });
  expect(await desk.talk(call.id, down)).toEqual(['STATE_GRANTED', 'STATE_RELEASED']);
  expect(await radio.heard(0)).toEqual({ pitches: DOWN, talker: CONTROL_ROOM });

  await scene.restart();
  await expect.poll(() => lines.filter(({ msg }) => msg === 'Using group keys')).toHaveLength(2);
  radio.act({ type: 'startBroadcast' });
  await expect.poll(() => scene.metric('voice_calls')).toBe(2);
  await radio.talk(up);
  await expect
    .poll(scene.recordings)
    .toContainEqual(expect.objectContaining({ callType: 'CALL_TYPE_BROADCAST', talker: LADDER, duration: '0.400s' }));
  await expect.poll(() => scene.rig.list('calls')).toMatchObject([{ keyMissing: false }, { keyMissing: false }]);

  const redis = new Redis(scene.config.redis.endpoint);
  onTestFinished(() => redis.disconnect());
  const stored = JSON.stringify([await redis.hgetall('monp:{relay:north}:machines'), lines, await scene.rig.events()]);
  const [{ key }] = readGroupKeyFile(clear);
  expect(stored).toContain(LADDER);
  for (const encoding of ['hex', 'base64']) expect(stored).not.toContain(Buffer.from(key, 'hex').toString(encoding));
});

test.each([
  ['that is not known to be protected', () => ({})],
  ['that has another key', () => ({ keyFile: groupKeyFileOf(newGroupKey()) })],
  ['that is protected and has no key file', () => ({ protectMedia: true, protectFloor: true })],
])('on a group %s nothing is played or recorded, a press is denied, and the alarm is raised', async (_, keys) => {
  const scene = await startVoiceScene({}, { groups: [{ ...FIRE_1, ...keys() }] });
  const radio = await scene.radio('127.0.0.3', LADDER, { groupKeyFile: groupKeyFileOf(newGroupKey()) });
  const desk = await scene.desk();
  radio.act(EMERGENCY);
  const { id } = await scene.call();
  await expect.poll(() => scene.metric('voice_calls')).toBe(1);
  // Frames of this mode are the ones whose ciphertext can pass for speech.
  expect(await radio.talk(Array(50).fill(Buffer.concat([Buffer.of(0x14), Buffer.alloc(32)])))).toEqual({
    type: 'released',
  });
  await expect.poll(() => scene.rig.list('calls')).toMatchObject([{ keyMissing: true, talking: false }]);
  expect(await desk.press(id)).toMatchObject(NO_KEY);
  expect([await scene.recordings(), await scene.rig.events('talkStarted'), radio.bursts]).toEqual([[], [], []]);
  expect((await scene.rig.http('/v1/alarms')).body.alarms).toMatchObject([{ userId: LADDER, onAir: 'ON_AIR_LIVE' }]);
});

test('a key file that is broken at the start is taken up once it is mended, and clear speech is never played', async () => {
  const [old, current] = [newGroupKey(), newGroupKey()];
  const keyFile = groupKeyFileOf(old, current);
  const mended = readFileSync(keyFile, 'utf8');
  writeFileSync(keyFile, mended.replace(current.key, current.key.slice(2)));
  const { lines, log } = recordingLog();
  const scene = await startVoiceScene({}, { groups: [{ ...FIRE_1, keyFile }] }, log);
  const radio = await scene.radio('127.0.0.3', LADDER, { groupKeyFile: groupKeyFileOf(current) });
  const [clear, desk] = [await scene.radio('127.0.0.4', ENGINE), await scene.desk()];
  const [up, down] = await Promise.all([codedTones(UP), codedTones(DOWN)]);
  expect(JSON.stringify(lines)).toMatch(/group.keys.yaml:7: keys\[1\].key: expected 32 hex digits, got 30/);
  expect(JSON.stringify(lines)).not.toContain(current.key.slice(2));
  clear.act(EMERGENCY);
  await expect.poll(() => scene.rig.list('calls')).toMatchObject([{ keyMissing: true }]);

  writeFileSync(keyFile, mended);
  await expect.poll(() => scene.rig.list('calls')).toMatchObject([{ keyMissing: false }]);
  await clear.talk(down);
  await expect.poll(() => JSON.stringify(lines)).toContain('sends in the clear on a protected group');
  await expect.poll(() => scene.rig.list('calls')).toMatchObject([{ speechRefused: true }]);
  await radio.talk(up);
  expect(await desk.heard(0)).toMatchObject({ pitches: UP, burst: { talker: LADDER } });
  await desk.talk((await scene.call()).id, down);
  expect([await radio.heard(0), clear.bursts]).toEqual([{ pitches: DOWN, talker: CONTROL_ROOM }, []]);
});

test('speech crosses a bridge to a scene with another key, and to one with none', async () => {
  const keyFiles = [groupKeyFileOf(newGroupKey()), groupKeyFileOf(newGroupKey()), undefined];
  const scene = await startVoiceScene({}, { groups: [{ ...FIRE_1, bridged: true, keyFile: keyFiles[0] }] });
  const radios = [await scene.radio('127.0.0.3', LADDER, { groupKeyFile: keyFiles[0] })];
  for (const n of [1, 2]) {
    const group = { ...FIRE_1, address: `239.255.61.${n}` };
    const [port, http] = [await freePort(), `127.0.0.1:${await freePort()}`];
    const voice = { audioPort: await freePort(), floorPort: await freePort() };
    const groups = [{ ...group, bridged: true, keyFile: keyFiles[n] }];
    const identity = { id: `scene-${n}`, userId: CONTROL_ROOM, address: '127.0.0.1', dispatcher: scene.uplink.address };
    const relay = await startRelay(relayConfig.parse({ ...identity, port, http, voice, groups }), undefined, silentLog);
    onTestFinished(() => relay.close());
    await expect.poll(async () => (await fetch(`http://${http}/metrics`)).text()).toContain('monp_relay_voice_up 1');
    const options = { port, groupAddress: group.address, groupKeyFile: keyFiles[n] };
    radios.push(await scene.radio(`127.0.0.${3 + n}`, `sip:radio-${n}@example.org`, options));
  }
  const [north, ...others] = radios;
  const up = await codedTones(UP);
  north.act(EMERGENCY);
  await expect.poll(() => others.every((radio) => radio.talkSession)).toBe(true);
  // A scene's description, which says where to speak, can lag its call. Speech is said again until it has crossed.
  await expect
    .poll(async () => {
      if (others.some(({ bursts }) => bursts.length === 0)) await north.talk(up);
      return others.map(({ bursts }) => bursts.length > 0);
    })
    .toEqual([true, true]);
  for (const radio of others) expect(await radio.heard(0)).toEqual({ pitches: UP, talker: LADDER });
});
