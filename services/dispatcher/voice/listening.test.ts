import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { status } from '@grpc/grpc-js';
import { describe, expect, test } from 'vitest';
import { pcmFromBytes } from '../../../libs/media/pcm.js';
import { scratchFolder } from '../../../test/support/cli.js';
import { range, startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { freePort } from '../../../test/support/ports.js';
import { RedisSite } from '../../../test/support/redis-topologies.js';
import { eventRecord, GROUP, USER } from '../../../test/support/scripted-relay.js';
import { aBurst, ScriptedClient, VoiceRelay } from '../../../test/support/scripted-voice.js';
import { codedTones, pitchesOf } from '../../../test/support/tones.js';

const redis = useRedis();
const TUNE = [400, 1200, 700];
const FRAMES = await codedTones(TUNE);
const OTHER_GROUP = 'sip:fire-2@example.org';
const PATIENT = { talkSilenceMs: 60_000 };

async function inMemory(limits = {}) {
  const rig = await startRig(undefined, { ...PATIENT, ...limits });
  return { rig, relay: await VoiceRelay.at(rig), client: await (await ScriptedClient.overGrpc(rig)).listen() };
}

test('a burst reaches another replica, coded over gRPC and as PCM over a WebSocket', async () => {
  const [near, far] = [await startRig(redis.server.url, PATIENT), await startRig(redis.server.url, PATIENT)];
  const coded = await (await ScriptedClient.overGrpc(far)).listen();
  const binary = await (await ScriptedClient.overWebSocket(near.url, ['monp.proto'])).listen();
  const pcm = await (await ScriptedClient.overWebSocket(far.url)).listen({
    groupIds: [GROUP],
    encoding: 'ENCODING_PCM',
  });
  const burst = aBurst({ relayId: 'forged' });
  await (await VoiceRelay.at(near)).say(burst, FRAMES);

  for (const client of [coded, binary, pcm]) {
    expect(await client.nth('burstEnded')).toMatchObject({ id: burst.id, duration: { nanos: 6e8 }, incomplete: false });
    expect(client.all('burstStarted')).toMatchObject([{ id: burst.id, relayId: 'north', talker: USER }]);
  }
  expect([coded.frames, binary.frames]).toEqual([FRAMES, FRAMES]);
  expect(pitchesOf(pcmFromBytes(pcm.pcm))).toEqual(TUNE);
});

test('the parts of a batch are played in order, and a bad one costs only itself', async () => {
  const { relay, client } = await inMemory();
  const burst = aBurst();
  const parts = FRAMES.map((frame, position) => ({ burstId: burst.id, speech: { position, frames: [frame] } }));
  const bad = { burstId: burst.id, speech: { position: 1, frames: [Buffer.of(4)] } };
  relay.start(burst);
  relay.send({ $case: 'batch', value: { parts: parts.toSpliced(1, 0, bad) } });
  await relay.end(burst, FRAMES.length);
  await client.nth('burstEnded');
  expect(client.frames).toEqual(FRAMES);
});

test('voice and recordings work on a Cluster', async () => {
  const site = new RedisSite();
  const node = await site.clusterNode(await freePort());
  await node.admin.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16383);
  await expect.poll(() => node.admin.cluster('INFO')).toContain('cluster_state:ok');
  const rig = await startRig(undefined, PATIENT, { redis: { cluster: { nodes: [node.address] }, ...site.access } });
  const client = await (await ScriptedClient.overGrpc(rig)).listen({ groupIds: [OTHER_GROUP] });
  await client.listen();
  expect(await (await VoiceRelay.at(rig)).say(aBurst(), FRAMES)).toBe(true);
  await client.nth('burstEnded');
  expect(client.frames).toEqual(FRAMES);
  expect((await rig.http('/v1/recordings')).body.recordings).toHaveLength(1);
});

test('a channel is subscribed to only while somebody listens', async () => {
  const client = await ScriptedClient.overGrpc(await startRig(redis.server.url));
  const channels = () => redis.client.pubsub('CHANNELS', '*:voice:*');
  await client.listen({ groupIds: [GROUP, OTHER_GROUP] });
  expect(await channels()).toHaveLength(2);
  await client.listen();
  await expect.poll(channels).toHaveLength(1);
  client.close();
  await expect.poll(channels).toEqual([]);
});

test('when Redis is lost, both kinds of stream end, and new ones work once it is back', async () => {
  const rig = await startRig(redis.server.url, PATIENT);
  const [relay, client] = [await VoiceRelay.at(rig), await (await ScriptedClient.overWebSocket(rig.url)).listen()];
  await redis.server.stop();
  expect([(await relay.ended).code, await client.ended]).toEqual([status.UNAVAILABLE, 4503]);
  await redis.server.start();
  await expect
    .poll(
      async () =>
        String(await redis.client.client('LIST'))
          .trim()
          .split('\n').length,
    )
    .toBe(6);
  await expect.poll(async () => (await rig.http('/v1/recordings')).status).toBe(200);
  const again = await (await ScriptedClient.overGrpc(rig)).listen();
  await (await VoiceRelay.at(rig)).say(aBurst(), FRAMES);
  await again.nth('burstEnded');
});

test('a listener hears its groups and private calls, and no mirrored burst', async () => {
  const { relay, client } = await inMemory();
  await client.listen({ groupIds: [GROUP], privateCalls: [{ relayId: 'north', callId: 'private-1' }] });
  const privately = { groupId: '', peer: USER };
  const heard = [aBurst(), aBurst({ callId: 'call-2' }), aBurst({ ...privately, callId: 'private-1' })];
  const unheard = [aBurst({ groupId: OTHER_GROUP }), aBurst({ mirrored: true }), aBurst(privately)];
  for (const burst of [...unheard, ...heard]) await relay.say(burst, FRAMES);
  await client.nth('burstEnded', 3);
  expect(client.all('burstStarted').map(({ id }) => id)).toEqual(heard.map(({ id }) => id));
});

test('a listener enters a burst in progress, learns its talker, and is told when it leaves', async () => {
  const { rig, relay, client: first } = await inMemory();
  const burst = aBurst({ talker: '' });
  relay.start(burst);
  relay.speak(burst, FRAMES.slice(0, 10));
  await first.nth('audio', 10);
  const late = await (await ScriptedClient.overGrpc(rig)).listen();
  relay.speak(burst, FRAMES.slice(10), 10);
  relay.start({ ...burst, talker: USER });
  await late.nth('burstStarted', 2);
  await late.listen({});
  expect(late.all('burstStarted').map(({ talker }) => talker)).toEqual(['', USER]);
  expect([late.frames, late.all('burstEnded').length]).toEqual([FRAMES.slice(10), 1]);
});

test('PCM fills a short gap and skips a long one', async () => {
  const { relay, client } = await inMemory();
  await client.listen({ groupIds: [GROUP], encoding: 'ENCODING_PCM' });
  const burst = aBurst();
  relay.start(burst);
  for (const position of [0, 3, 100]) relay.speak(burst, FRAMES.slice(0, 1), position);
  await client.nth('audio', 3);
  expect(client.all('audio').map(({ position, pcm }) => [position, pcm.length / 640])).toEqual([
    [0, 1],
    [1, 3],
    [100, 1],
  ]);
});

test('late speech is recorded and not played', async () => {
  const { rig, relay, client } = await inMemory();
  const burst = aBurst();
  relay.start(burst);
  relay.uptimeMs -= 100_000;
  relay.speak(burst, FRAMES.slice(0, 1));
  relay.speak(burst, FRAMES.slice(1), 1);
  expect(await relay.end(burst, FRAMES.length)).toBe(true);
  await client.nth('burstEnded');
  expect(client.frames).toEqual(FRAMES.slice(1));
  expect((await rig.http('/metrics')).body).toContain('voice_frames_dropped_total{cause="late"} 1');
});

test('a bad burst or frame is dropped, and the stream goes on', async () => {
  const { relay, client } = await inMemory();
  expect(await relay.say(aBurst({ id: '../x' }), FRAMES)).toBe(false);
  expect(await relay.say(aBurst(), [Buffer.of(0x44, 1), ...FRAMES])).toBe(false);
  expect(await client.nth('burstEnded')).toMatchObject({ incomplete: true });
  expect(client.frames).toEqual(FRAMES);
});

test('a burst ends for its listeners when its relay is replaced, or falls silent', async () => {
  const { rig, relay, client } = await inMemory();
  relay.start(aBurst());
  await client.nth('burstStarted');
  await VoiceRelay.at(rig);
  expect((await relay.ended).details).toContain('newer voice stream');
  expect(await client.nth('burstEnded')).toMatchObject({ incomplete: true });

  const hasty = await inMemory({ talkSilenceMs: 20 });
  hasty.relay.start(aBurst());
  expect(await hasty.client.nth('burstEnded')).toMatchObject({ incomplete: true });
});

describe('a burst that two relays hear', () => {
  const source = { ssrc: 7, rtpTimestamp: 2 ** 32 - 320 };

  test('is played once, and the next one from that radio is played too', async () => {
    const { rig, relay, client } = await inMemory();
    const south = await VoiceRelay.at(rig, 'south');
    const [first, next] = [aBurst(source), aBurst({ ssrc: 7, rtpTimestamp: 320 * 40 })];
    await relay.say(first, FRAMES);
    await south.say(aBurst({ ssrc: 7, rtpTimestamp: 320 }), FRAMES.slice(2));
    await south.say(next, FRAMES);
    await client.nth('burstEnded', 2);
    expect(client.all('burstStarted').map(({ id }) => id)).toEqual([first.id, next.id]);
  });

  test('goes on from the second when the first heard only its start', async () => {
    const { rig, relay, client } = await inMemory();
    await relay.say(aBurst(source), FRAMES.slice(0, 2));
    await (await VoiceRelay.at(rig, 'south')).say(aBurst(source), FRAMES);
    await client.nth('burstEnded', 2);
    expect(client.frames.at(-1)).toEqual(FRAMES.at(-1));
  });

  test('goes on from the second when the first is cut off', async () => {
    const { rig, relay, client } = await inMemory();
    const south = await VoiceRelay.at(rig, 'south');
    const [first, second] = [aBurst(source), aBurst(source)];
    relay.start(first);
    relay.speak(first, FRAMES.slice(0, 10));
    await client.nth('audio', 10);
    south.start(second);
    await south.end(aBurst(), 0);
    relay.close();
    await client.nth('burstEnded');
    south.speak(second, FRAMES.slice(10), 10);
    await client.nth('audio', 30);
    expect(client.frames).toEqual(FRAMES);
  });
});

test('a listener that does not read loses audio, and holds up nobody', async () => {
  const { rig, relay, client } = await inMemory({ voiceBacklog: 200 });
  const stuck = await (await ScriptedClient.overWebSocket(rig.url)).listen({
    groupIds: [GROUP],
    encoding: 'ENCODING_PCM',
  });
  stuck.socket!.pause();
  const burst = aBurst();
  const pause = range(1, 50).map(() => Buffer.of(0x7c));
  const isDropping = async () => (await rig.http('/metrics')).body.includes('cause="slow_listener"');
  relay.start(burst);
  let sent = 0;
  while (!(await isDropping())) {
    for (const _ of range(1, 20)) {
      relay.send({ $case: 'speech', value: { burstId: burst.id, speech: { position: 50 * sent++, frames: pause } } });
    }
    await client.nth('audio', sent);
  }
  await relay.end(burst, 50 * sent);
  stuck.socket!.resume();
  await stuck.nth('burstEnded');
  expect(stuck.all('audio').length).toBeLessThan(sent);
});

test.each([['{"shout":{}}'], ['{}'], ['not JSON'], [Buffer.of(1)]])(
  'the frame %s ends a WebSocket with its cause',
  async (frame) => {
    const client = await ScriptedClient.overWebSocket((await startRig(undefined)).url);
    client.socket!.send(frame);
    expect(await client.ended).toBe(4400);
  },
);

test('a page of another site cannot open the WebSocket, and an offer of h2c spoils no request', async () => {
  const rig = await startRig(undefined);
  await expect(ScriptedClient.overWebSocket(rig.url, [], { origin: 'https://example.org' })).rejects.toThrow('403');
  expect((await rig.http('/v1/voice')).body.message).toContain('is a WebSocket');
  const sent = request(`${rig.url}/v1/alerts`, { headers: { connection: 'Upgrade', upgrade: 'h2c' }, agent: false });
  const [response] = await once(sent.end(), 'response');
  expect(response.resume().statusCode).toBe(200);
});

test("talk events are in their call's timeline, with the roster's names and their own origin", async () => {
  const roster = join(scratchFolder(), 'roster.csv');
  writeFileSync(roster, `id,name\n${USER},Engine 7\n`);
  const rig = await startRig(undefined, {}, { roster });
  const burst = aBurst({ mirrored: true, origin: { relayId: 'south', userId: USER } });
  await (await rig.relay()).events(0, [eventRecord({ kind: { $case: 'talkStarted', value: burst } })]);
  expect((await rig.http('/v1/events?callIds=call-1')).body.events).toMatchObject([
    { talkStarted: { talkerName: 'Engine 7', origin: { relayId: 'south' } } },
  ]);
});
