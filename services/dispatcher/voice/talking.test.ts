import { credentials, status } from '@grpc/grpc-js';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decodeFrames } from '../../../libs/media/decoder.js';
import { typeOf } from '../../../libs/media/frame.js';
import { pcmToBytes } from '../../../libs/media/pcm.js';
import { startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { aCall, change, GROUP, USER } from '../../../test/support/scripted-relay.js';
import { aBurst, ScriptedClient, VoiceRelay } from '../../../test/support/scripted-voice.js';
import { startSecureRig } from '../../../test/support/secure-rig.js';
import { codedTones, pitchesOf, tones } from '../../../test/support/tones.js';

const redis = useRedis();
const TUNE = [400, 1200, 700];
const FRAMES = await codedTones(TUNE);
const OTHER_GROUP = 'sip:fire-2@example.org';

/** A call at a relay on one replica, and a client on another. */
async function start(limits = {}) {
  const near = await startRig(redis.server.url, { talkSilenceMs: 60_000, ...limits });
  const far = await startRig(redis.server.url, { talkSilenceMs: 60_000, ...limits });
  await (await near.relay()).picture([change(aCall())], true);
  return { near, far, relay: await VoiceRelay.at(near), client: await ScriptedClient.overWebSocket(far.url) };
}

test('PCM from a WebSocket reaches a relay on another replica, in a mode that the call allows', async () => {
  const { near, relay, client } = await start();
  client.press({ queue: true, priority: 9 });
  const { talkId, ...press } = await relay.nth('press');
  expect(press).toMatchObject({ callId: 'call-1', queue: true, priority: 9 });
  relay.floor(talkId, 'STATE_QUEUED', { queuePosition: 2 });
  client.send('audio', { frames: FRAMES });
  await client.listen();
  relay.floor(talkId, 'STATE_GRANTED', { modes: [0, 2] });
  await client.nth('floor', 2);
  const pcm = pcmToBytes(tones(TUNE)).subarray(0, -100);
  for (let start = 0; start < pcm.length; start += 1000)
    client.send('audio', { pcm: pcm.subarray(start, start + 1000) });
  client.send('release');
  expect(await relay.nth('release')).toEqual({ talkId });
  relay.floor(talkId, 'STATE_RELEASED');
  await client.nth('floor', 3);

  expect(client.all('floor')).toMatchObject([
    { talkId: 'mine', state: 'STATE_QUEUED', queuePosition: 2 },
    { talkId: 'mine', state: 'STATE_GRANTED' },
    { talkId: 'mine', state: 'STATE_RELEASED' },
  ]);
  expect(relay.frames.map((frame) => typeOf(frame[0]!))).toEqual(Array(30).fill(2));
  expect(pitchesOf(await decodeFrames(relay.frames))).toEqual(TUNE);
  expect((await near.page({ filter: { callIds: ['call-1'] } })).events).toMatchObject([
    { groupId: GROUP, kind: { $case: 'talkPressed', value: { talkId } } },
  ]);
});

test('other clients hear what the relay put on air, and the talker does not', async () => {
  const { near, relay, client: other } = await start();
  const client = await (await ScriptedClient.overGrpc(near)).listen();
  await other.listen();
  const talkId = await client.getFloor(relay);
  client.send('audio', { frames: FRAMES });
  await relay.nth('speech');
  await relay.say(aBurst({ talkId }), relay.frames);
  await relay.say(aBurst(), []);
  await Promise.all([other.nth('burstEnded', 2), client.nth('burstEnded')]);
  expect([other.frames, client.frames]).toEqual([FRAMES, []]);
});

test('the floor is released when the client, or its replica, goes away', async () => {
  const { near, far, relay, client } = await start();
  const second = await ScriptedClient.overGrpc(near);
  const third = await ScriptedClient.overGrpc(far);
  const goings = [
    [client, client.close],
    [second, second.close],
    [third, far.dispatcher.close],
  ] as const;
  for (const [index, [talker, go]] of goings.entries()) {
    const talkId = await talker.getFloor(relay);
    await go();
    expect(await relay.nth('release', index + 1)).toEqual({ talkId });
  }
});

test('the floor is released when nobody listens for its feedback, as after a crash', async () => {
  const { relay, client } = await start({ heartbeatMs: 50 });
  const talkId = await client.getFloor(relay);
  const [channel] = await redis.client.pubsub('CHANNELS', '*:voice:relay:north');
  // A press, in format 1, from a replica that is no longer there.
  await redis.client.publish(channel, Buffer.from('\x01\x1a\x06\x0a\x04gone'));
  expect(await relay.nth('release')).toEqual({ talkId: 'gone' });
  expect(relay.all('release')).not.toContainEqual({ talkId });
});

test('a WebSocket that answers no ping is dropped', async () => {
  const rig = await startRig(undefined, { heartbeatMs: 20, silenceMs: 100 });
  expect(await (await ScriptedClient.overWebSocket(rig.url, [], { autoPong: false })).ended).toBe(1006);
});

test('a talker who says nothing loses the floor', async () => {
  const { relay, client } = await start({ talkSilenceMs: 50 });
  client.press();
  relay.floor((await relay.nth('press')).talkId, 'STATE_GRANTED');
  expect(await client.nth('floor', 2)).toMatchObject({ state: 'STATE_REVOKED', cause: 'CAUSE_SILENT' });
  await relay.nth('release');
});

test('every press is answered, with or without a call and a relay', async () => {
  const { relay, client } = await start();
  client.press({ callId: 'call-9' });
  client.press({ relayId: '' });
  await client.nth('floor', 2);
  await client.getFloor(relay);
  relay.close();
  await client.nth('floor', 4);
  client.press();
  await client.nth('floor', 5);
  expect(client.all('floor').map(({ state, cause }) => `${state} ${cause}`)).toEqual([
    'STATE_DENIED CAUSE_NO_CALL',
    'STATE_DENIED CAUSE_REFUSED',
    'STATE_GRANTED CAUSE_UNSPECIFIED',
    'STATE_REVOKED CAUSE_RELAY_OFFLINE',
    'STATE_DENIED CAUSE_RELAY_OFFLINE',
  ]);
});

test('a new press waits until the last one is released', async () => {
  const { relay, client } = await start();
  const talkId = await client.getFloor(relay);
  client.press({ talkId: 'next' });
  await relay.nth('release');
  expect(relay.all('press')).toHaveLength(1);
  relay.floor(talkId, 'STATE_RELEASED');
  await relay.nth('press', 2);
});

test('bad audio revokes the floor with its cause, and never reaches the relay', async () => {
  const { relay, client } = await start();
  for (const [index, [audio, cause]] of [
    [{ frames: [Buffer.of(0x44, 1)] }, 'one AMR-WB frame each'],
    [{ pcm: Buffer.alloc(3) }, 'two octets for each sample'],
    [{ frames: Array(5000).fill(Buffer.of(0x7c)) }, 'ahead of time'],
  ].entries()) {
    const talkId = await client.getFloor(relay);
    client.send('audio', audio);
    const { state, refusal } = await client.nth('floor', 2 * index + 2);
    expect([state, refusal.message]).toEqual(['STATE_REVOKED', expect.stringContaining(cause)]);
    await relay.nth('release', index + 1);
    relay.floor(talkId, 'STATE_RELEASED');
  }
  expect(relay.frames).toEqual([]);
});

test('without the encoder a client is told what is missing, and can still talk in AMR-WB', async () => {
  vi.stubEnv('MONP_AMRWB_ENCODER', 'no-such-library.so');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { relay, client } = await start();
  const advice = expect.stringContaining('vo-amrwbenc');
  expect(await client.nth('status')).toEqual({ pcmTalk: false, pcmTalkAdvice: advice, recording: true });
  await client.getFloor(relay);
  client.send('audio', { frames: FRAMES });
  client.send('audio', { pcm: Buffer.alloc(640) });
  expect(await client.nth('floor', 2)).toMatchObject({ state: 'STATE_REVOKED', refusal: { message: advice } });
  await relay.nth('release');
  expect(relay.frames).toEqual(FRAMES);
});

test('roles, group limits, certificates and revocation hold for voice and recordings', async () => {
  const rig = await startSecureRig({ talkSilenceMs: 60_000 });
  const ca = rig.read('ca/ca.crt');
  const open = (token?: string) =>
    ScriptedClient.overWebSocket(
      `wss://localhost:${rig.dispatcher.httpAddress.port}`,
      ['monp.json', ...(token ? [`bearer.${Buffer.from(token).toString('base64url')}`] : [])],
      { ca },
    );
  const { key, cert } = rig.pair('relays/north/relay');
  const channel = credentials.createSsl(Buffer.from(ca), Buffer.from(key), Buffer.from(cert));
  const address = { host: 'localhost', port: rig.dispatcher.grpcAddress.port };
  await (await rig.relay()).picture([change(aCall())], true);
  const relay = new VoiceRelay(address, 'north', channel);
  expect((await new VoiceRelay(address, 'south', channel).ended).code).toBe(status.PERMISSION_DENIED);
  await expect(relay.upload(aBurst({ relayId: 'south' }), [])).rejects.toMatchObject({
    code: status.PERMISSION_DENIED,
  });
  for (const token of [undefined, 'wrong']) await expect(open(token)).rejects.toThrow('401');

  const forbidden = { reason: 'REFUSAL_REASON_FORBIDDEN' };
  const viewerToken = await rig.token('viewer', '--group', GROUP);
  const strangerToken = await rig.token('stranger', '--role', 'operator', '--group', OTHER_GROUP);
  const [viewer, stranger] = [await (await open(viewerToken)).listen(), await open(strangerToken)];
  stranger.send('listen', { groupIds: [GROUP] });
  stranger.send('listen', { privateCalls: [{ relayId: 'north', callId: 'private-1' }] });
  for (const client of [viewer, stranger]) {
    client.press();
    expect(await client.nth('floor')).toMatchObject({ state: 'STATE_DENIED', refusal: forbidden });
  }
  expect(stranger.all('listenRefused')).toMatchObject([forbidden, forbidden]);
  const pressed = async () => (await rig.http('/v1/events?kinds=talkPressed', rig.operator)).body.events;
  await expect.poll(pressed).toMatchObject(['viewer', 'stranger'].map((caller) => ({ talkPressed: { caller } })));

  const bursts = [aBurst(), aBurst({ groupId: '', peer: USER, callId: 'private-1' })];
  for (const burst of bursts) await relay.say(burst, FRAMES);
  for (const [token, count, code] of [
    [viewerToken, 2, 200],
    [strangerToken, 0, 404],
  ] as const) {
    expect((await rig.http('/v1/recordings', token)).body.recordings).toHaveLength(count);
    for (const { id } of bursts) expect((await rig.http(`/v1/recordings/${id}.wav`, token)).status).toBe(code);
  }

  const operator = await open(await rig.token('night', '--role', 'operator'));
  await operator.getFloor(relay);
  await rig.init('revoke', 'token', 'night');
  expect(await operator.ended).toBe(4401);
  await relay.nth('release');
  expect(relay.all('press')).toMatchObject([{ operator: 'night' }]);
});
