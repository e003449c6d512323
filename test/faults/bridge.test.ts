import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decodeFrames } from '../../libs/media/decoder.js';
import { NO_DATA } from '../../libs/media/frame.js';
import { CliProcess, scratchFolder } from '../support/cli.js';
import { startRig } from '../support/dispatcher-rig.js';
import { softRadio, testRedis } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { DISPATCH, FIRE_1 } from '../support/raw-radio.js';
import { codedTones, pitchesOf } from '../support/tones.js';
import { Desk } from '../support/voice-scene.js';

const [ENGINE, LADDER] = ['sip:engine-7@example.org', 'sip:ladder-3@example.org'];
const EMERGENCY = 'EMERGENCY_GROUP_CALL';
const DOWNGRADE = { type: 'downgradeGroupCall' };

/** A network namespace whose one link leads here: it is host 2 of that network, and this side is host 1. */
async function namespace(net: number) {
  const holder = spawn('unshare', ['--net', 'sh', '-c', 'echo made; exec cat']);
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, 'data');
  const enter = ['nsenter', '--target', String(holder.pid), '--net'];
  const inside = enter.join(' ');
  execFileSync('sh', [
    '-ec',
    `ip link add scene${net} type veth peer name radio0 netns ${holder.pid}
    ip address add 10.77.${net}.1/24 dev scene${net}; ip link set scene${net} up
    ${inside} sh -ec 'ip address add 10.77.${net}.2/24 dev radio0; ip link set radio0 up; ip link set lo up'`,
  ]);
  return { enter, outside: `10.77.${net}.1`, inside: `10.77.${net}.2` };
}

/** A relay process in a namespace of its own, with one radio, linked to a dispatcher replica of its own. */
async function startScene(id: string, net: number, profile: string, userId: string, redisUrl: string) {
  const { enter, outside, inside } = await namespace(net);
  const rig = await startRig(redisUrl, {}, { grpc: `${outside}:0`, insecure: true });
  const [folder, port] = [scratchFolder(), await freePort()];
  const group = { id: FIRE_1.id, address: `239.255.77.${net}`, profile };
  const dispatcher = `${outside}:${rig.dispatcher.grpcAddress.port}`;
  const config = { id, userId: DISPATCH, address: inside, port, dispatcher, insecure: true };
  writeFileSync(join(folder, 'relay.yaml'), JSON.stringify({ ...config, groups: [{ ...group, bridged: true }] }));
  const isOnline = async () => (await rig.list('relays')).find((relay) => relay.id === id)?.online;
  const start = async () => {
    const started = new CliProcess(['relay', '--config', 'relay.yaml'], { cwd: folder, via: enter });
    onTestFinished(async () => void (await started.stop()));
    await vi.waitUntil(isOnline, { timeout: 40_000, interval: 50 });
    return started;
  };
  let relay = await start();

  const radio = await softRadio(group, port, { userId, address: outside });
  const bursts = [];
  radio.on('burstHeard', ({ talker }, frames) => bursts.push({ talker, frames }));
  return {
    rig,
    radio,
    bursts,
    holds: () => radio.station.stateOf('group', group.id).control?.stamp,
    alertOf: (other: string) => radio.station.stateOf('heardAlert', group.id, other).name,
    call: async () => (await rig.list('calls', `?relayId=${id}`))[0],
    async heard(index: number) {
      const { talker, frames } = await vi.waitUntil(() => bursts[index], { timeout: 20_000, interval: 20 });
      // A busy machine can hold the speech up on its way, which puts a pause in it.
      const spoken = frames.filter((frame) => !frame.equals(NO_DATA));
      return { talker, pitches: pitchesOf(await decodeFrames(spoken)) };
    },
    async stopRelay() {
      await relay.stop();
      await expect.poll(isOnline).toBe(false);
    },
    async startRelay() {
      relay = await start();
    },
  };
}

test('two scenes in separate network namespaces are one call', { timeout: 120_000 }, async () => {
  const redis = await testRedis();
  const [north, south] = await Promise.all([
    startScene('north', 1, 'standard', ENGINE, redis.url),
    startScene('south', 2, 'rel13-draft', LADDER, redis.url),
  ]);
  const { rig } = north;
  const emergencyOf = (changedBy: string) => ({ callType: EMERGENCY, changedBy });

  // An emergency call and an alert cross, and the control room has each of them once.
  north.radio.act({ type: 'startGroupCall', callType: EMERGENCY });
  north.radio.act({ type: 'raiseAlert' });
  await expect.poll(south.holds).toMatchObject(emergencyOf(ENGINE));
  await expect.poll(() => south.alertOf(ENGINE)).toBe('listed');
  const origin = { relayId: 'north', userId: ENGINE };
  const priorityId = (await north.call()).priority.id;
  await expect.poll(south.call).toMatchObject({ origin, priority: { origin: { ...origin, priorityId } } });
  await expect.poll(() => rig.list('alerts')).toMatchObject([{ ...origin, mirroredAt: ['south'] }]);
  expect((await rig.http('/v1/alarms')).body.alarms).toHaveLength(2);
  north.radio.act({ type: 'cancelAlert' });
  await expect.poll(() => south.alertOf(ENGINE)).toBe('unlisted');

  // Voice crosses in the talker's name. Two who talk at once are each heard afterwards, and so is the control room.
  const [first, second, third] = [
    [400, 800, 1200],
    [600, 1000, 1400, 1800],
    [2000, 500],
  ];
  await north.radio.talk(await codedTones(first));
  expect(await south.heard(0)).toEqual({ talker: ENGINE, pitches: first });
  const [fromNorth, fromSouth] = [await codedTones(second), await codedTones(first)];
  await Promise.all([north.radio.talk(fromNorth), south.radio.talk(fromSouth)]);
  expect(await south.heard(1)).toEqual({ talker: ENGINE, pitches: second });
  expect(await north.heard(0)).toEqual({ talker: LADDER, pitches: first });
  await new Desk(rig.grpc, 'north').talk((await north.call()).id, await codedTones(third));
  expect(await south.heard(2)).toEqual({ talker: DISPATCH, pitches: third });

  // So does a broadcast.
  south.radio.act({ type: 'startBroadcast' });
  await expect.poll(() => rig.list('calls', '?relayId=north')).toMatchObject([{}, { origin: { relayId: 'south' } }]);
  await south.radio.talk(await codedTones(third));
  expect(await north.heard(2)).toEqual({ talker: LADDER, pitches: third });
  south.radio.act({ type: 'releaseBroadcast' });
  await expect.poll(() => north.radio.station.count('broadcast')).toBe(0);

  // The emergency's end crosses back.
  south.radio.act(DOWNGRADE);
  await expect.poll(north.holds).toMatchObject({ callType: 'BASIC_GROUP_CALL', changedBy: LADDER });

  // A separate emergency, raised while the second scene's relay is away, outlives the first.
  await south.stopRelay();
  north.radio.act({ type: 'upgradeGroupCall', callType: EMERGENCY });
  south.radio.act({ type: 'upgradeGroupCall', callType: EMERGENCY });
  await south.startRelay();
  await expect.poll(south.call).toMatchObject({ priority: { raisedBy: LADDER } });
  north.radio.act(DOWNGRADE);
  await expect.poll(north.holds).toMatchObject(emergencyOf(LADDER));
  expect(south.holds()).toMatchObject(emergencyOf(LADDER));

  // A relay that restarts still knows whose priority it mirrors, and learns of an end that it missed.
  await north.stopRelay();
  south.radio.act(DOWNGRADE);
  await north.startRelay();
  await expect.poll(north.holds).toMatchObject({ callType: 'BASIC_GROUP_CALL', changedBy: LADDER });

  // Nothing went onward or back, and each burst was recorded once.
  expect([north.bursts.length, south.bursts.length]).toEqual([3, 3]);
  const { recordings } = (await rig.http('/v1/recordings')).body;
  expect(recordings.map(({ talker }) => talker).sort()).toEqual([DISPATCH, ENGINE, ENGINE, LADDER, LADDER]);
});
