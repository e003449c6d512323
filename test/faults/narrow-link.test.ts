/** Each of these needs longer on its link than the 8 s for which either end waits. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { softRadio } from '../support/gateway.js';
import { startNarrowScene } from '../support/narrow-scene.js';
import { freePort } from '../support/ports.js';
import { ENGINE_7, FIRE_1 } from '../support/raw-radio.js';
import { ScriptedRelay } from '../support/scripted-relay.js';
import { codedTones } from '../support/tones.js';

const SATELLITE = { bitsPerSecond: 16_000, delayMs: 350 };
const PATIENTLY = { timeout: 90_000, interval: 500 };
const noise = (octets: number) => randomBytes(octets / 2).toString('hex');

async function expectNoOutage({ logged }: Awaited<ReturnType<typeof startNarrowScene>>) {
  const { relayUp, relayDown } = await logged();
  expect({ relayUp, relayDown }).toEqual({ relayUp: 1, relayDown: undefined });
}

test('a backlog and a long upload drain, while an alarm and a command get through', async () => {
  const scene = await startNarrowScene(SATELLITE);
  await scene.fillOutbox(1000);
  await scene.keepBurst(8);
  await scene.connect();
  await scene.radio.alert(ENGINE_7);
  await expect.poll(() => scene.rig.list('alarms')).toHaveLength(1);
  expect(await scene.rig.command({ startCall: { groupId: FIRE_1.id } })).toMatchObject({ status: 200 });
  expect(await scene.metric('outbox_events')).toBeGreaterThan(0);

  await expect.poll(scene.recordings, PATIENTLY).toMatchObject([{ incomplete: false }]);
  expect(await scene.logged()).toMatchObject({ callEnded: 500, alertRaised: 1 });
  await expectNoOutage(scene);
});

test('hundreds of records and a large picture arrive', async () => {
  const scene = await startNarrowScene(SATELLITE);
  for (let user = 0; user < 200; user++) {
    await scene.radio.alert(`sip:${noise(32)}@example.org`);
    if (user % 50 === 49) await expect.poll(() => scene.metric('outbox_events')).toBe(user + 1);
  }
  await scene.connect();
  await expect.poll(scene.logged, PATIENTLY).toMatchObject({ alarmOpened: 200, alertRaised: 200 });
  expect(await scene.rig.list('radios')).toHaveLength(200);
  await expectNoOutage(scene);
});

test('a long hello arrives', async () => {
  const more = Array.from({ length: 60 }, (_, number) => ({
    id: `sip:${noise(200)}@example.org`,
    name: noise(200),
    address: `239.255.1.${number + 1}`,
  }));
  const scene = await startNarrowScene(SATELLITE, { groups: [FIRE_1, ...more] });
  await scene.connect();
  await expectNoOutage(scene);
  expect(scene.link.up.octets).toBeLessThan(30_000);
});

test('a relay without a window keeps its link and its lease through one long batch', async () => {
  const scene = await startNarrowScene(SATELLITE, { dispatcher: `127.0.0.1:${await freePort()}` });
  scene.link.restore();
  const relay = new ScriptedRelay({ host: '127.0.0.1', port: scene.link.port });
  onTestFinished(() => relay.close());
  await relay.hello();
  const gaps = Array.from({ length: 6000 }, () => ({ record: { $case: 'gap', value: 1 } }) as const);
  expect(await relay.events(0, gaps)).toBe(6000);
  await expectNoOutage(scene);
});

test('speech that the link cannot carry is dropped, and its recording is made whole afterwards', async () => {
  const scene = await startNarrowScene(SATELLITE);
  await scene.connect();
  const radio = await softRadio(FIRE_1, scene.port, { audioPort: await freePort(), floorPort: await freePort() });
  radio.act({ type: 'startGroupCall', groupId: FIRE_1.id, callType: 'BASIC_GROUP_CALL' });
  await expect.poll(() => scene.rig.list('calls')).toHaveLength(1);
  await radio.talk(await codedTones(Array(30).fill(400)));
  await expect.poll(scene.recordings, PATIENTLY).toMatchObject([{ incomplete: false }]);
  expect(await scene.metric('voice_frames_dropped_total{reason="uplink"}')).toBeGreaterThan(0);
  await expectNoOutage(scene);
});

test('with a heartbeat of 30 s, a quiet link stays up for next to nothing, and takes commands', async () => {
  const scene = await startNarrowScene(SATELLITE, { uplink: { heartbeat: '30s' } });
  await scene.connect();
  await sleep(4000);
  const octets = () => scene.link.up.octets + scene.link.down.octets;
  const before = octets();
  await sleep(18_000);
  expect(octets() - before).toBeLessThan(100);
  expect(await scene.metric('voice_up')).toBe(1);
  expect(await scene.rig.command({ startCall: { groupId: FIRE_1.id } })).toMatchObject({ status: 200 });
  await expectNoOutage(scene);
});
