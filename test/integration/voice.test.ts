import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { readWav } from '../../libs/media/wav.js';
import { encode } from '../../libs/monp/encode.js';
import { buildSdp } from '../../libs/monp/sdp.js';
import { writePacket } from '../../libs/speech/packets.js';
import { freePort } from '../support/ports.js';
import { FIRE_1 } from '../support/raw-radio.js';
import { codedTones, pitchesOf } from '../support/tones.js';
import { CONTROL_ROOM, LADDER, startVoiceScene } from '../support/voice-scene.js';

const [UP, DOWN] = [
  [400, 1200],
  [900, 600],
];
const groupId = FIRE_1.id;

test('a group call is heard and spoken into, shown, logged and recorded, and talking does not join it', async () => {
  const scene = await startVoiceScene();
  const [radio, desk] = [await scene.radio(), await scene.desk()];
  const room = await scene.rig.subscribe({ picture: true });
  radio.act({ type: 'startGroupCall', groupId, callType: 'EMERGENCY_GROUP_CALL' });
  const call = await scene.call();

  await radio.talk(await codedTones(UP));
  expect(await desk.heard(0)).toMatchObject({
    pitches: UP,
    burst: { callId: call.id, groupId, talker: LADDER, callType: 'CALL_TYPE_EMERGENCY', ssrc: radio.talkSession!.ssrc },
  });
  expect(await desk.talk(call.id, await codedTones(DOWN))).toEqual(['STATE_GRANTED', 'STATE_RELEASED']);
  expect(await radio.heard(0)).toEqual({ pitches: DOWN, talker: CONTROL_ROOM });

  await expect.poll(scene.recordings).toMatchObject([
    { talker: CONTROL_ROOM, duration: '0.400s', incomplete: false },
    { talker: LADDER, duration: '0.400s', incomplete: false },
  ]);
  const talkers = () =>
    room.notices.flatMap(({ entry }) => (entry?.$case === 'call' && entry.value.talking ? entry.value.talker : []));
  await expect.poll(() => [...new Set(talkers())]).toEqual([LADDER, CONTROL_ROOM]);
  await expect
    .poll(() => scene.rig.list('calls'))
    .toMatchObject([{ talking: false, participation: 'PARTICIPATION_MONITORING' }]);
  await expect
    .poll(() => scene.rig.events('talkStarted', 'talkEnded'))
    .toMatchObject([LADDER, LADDER, CONTROL_ROOM, CONTROL_ROOM].map((userId) => ({ userId, urgent: false })));
  expect(await scene.metric('voice_kept_bytes')).toBe(0);
});

test('a press is denied, queued or pre-empted as the floor allows, and a lost stream releases it', async () => {
  const scene = await startVoiceScene();
  const [radio, desk, other] = [await scene.radio(), await scene.desk(), await scene.desk()];
  await scene.rig.command({ startCall: { groupId } });
  const { id } = await scene.call();
  await expect.poll(() => radio.talkSession).toBeDefined();
  const session = radio.talkSession!;

  // Coding can take longer than a floor stays taken in silence.
  const [long, short, down] = await Promise.all([Array(100).fill(400), [400], DOWN].map((tones) => codedTones(tones)));

  // The relay originated the call with nobody pressing, so the floor is free.
  session.press();
  session.send(long);
  await expect.poll(() => scene.rig.list('calls')).toMatchObject([{ talker: LADDER }]);
  expect(await desk.press(id, { queue: false })).toMatchObject({ state: 'STATE_DENIED', cause: 'CAUSE_BUSY' });
  expect(await desk.press(id, { priority: 255 })).toMatchObject({ state: 'STATE_QUEUED', queuePosition: 1 });
  expect(await other.press(id)).toMatchObject({ state: 'STATE_DENIED', cause: 'CAUSE_BUSY' });
  session.cancel();
  await expect.poll(() => desk.floor.at(-1)?.state).toBe('STATE_GRANTED');
  desk.say(down);
  await radio.talk(short, { priority: 9 });
  await expect.poll(() => desk.floor.at(-1)).toMatchObject({ state: 'STATE_REVOKED', cause: 'CAUSE_PREEMPTED' });

  await expect.poll(() => scene.rig.list('calls')).toMatchObject([{ talking: false }]);
  expect(await desk.press(id)).toMatchObject({ state: 'STATE_GRANTED' });
  const events: string[] = [];
  await expect.poll(() => session.talker?.userId).toBe(CONTROL_ROOM);
  radio.on('floor', ({ type }) => events.push(type));
  scene.uplink.cut();
  await expect.poll(() => scene.metric('voice_presses_total{outcome="released"}')).toBe(1);
  await expect.poll(() => events).toContain('idle');
});

test('only its originator talks in a broadcast, from either end', async () => {
  const scene = await startVoiceScene();
  const [radio, desk] = [await scene.radio(), await scene.desk()];
  radio.act({ type: 'startBroadcast', groupId });
  const { id } = await scene.call();
  await radio.talk(await codedTones(UP));
  expect(await desk.heard(0)).toMatchObject({ pitches: UP, burst: { callType: 'CALL_TYPE_BROADCAST' } });
  expect(await desk.press(id)).toMatchObject({ state: 'STATE_DENIED', cause: 'CAUSE_RECEIVE_ONLY' });
  radio.act({ type: 'releaseBroadcast', groupId });
  await expect.poll(() => scene.metric('voice_calls')).toBe(0);
  await expect.poll(() => scene.rig.list('calls')).toEqual([]);

  await scene.rig.command({ startBroadcast: { groupId } });
  await desk.talk((await scene.call()).id, await codedTones(DOWN));
  expect(await radio.heard(0)).toMatchObject({ pitches: DOWN });
});

test('group and private calls carry voice both ways after a restart, which leaves a talker its floor', async () => {
  const scene = await startVoiceScene();
  const [caller, member] = [await scene.radio(), await scene.radio('127.0.0.4', 'sip:engine-7@example.org')];
  const peer = { userId: CONTROL_ROOM, address: '127.0.0.1', profile: 'standard', service: 'mcptt' } as const;
  caller.act({ type: 'startPrivateCall', peer, commencement: 'AUTOMATIC', callType: 'PRIVATE_CALL' });
  await scene.rig.command({ startCall: { groupId } });
  const privateCalls = async () => (await scene.rig.http('/v1/private-calls')).body.privateCalls;
  await expect.poll(privateCalls).toMatchObject([{ state: 'STATE_CONNECTED' }]);
  const [group, [{ id: callId }]] = [await scene.call(), await privateCalls()];
  await expect.poll(() => member.talkSession).toBeDefined();
  const talking = member.talk(await codedTones(Array(100).fill(400)));
  await expect.poll(() => scene.rig.list('calls')).toMatchObject([{ talker: 'sip:engine-7@example.org' }]);

  await scene.restart();
  await expect.poll(() => scene.metric('voice_frames_total{direction="up"}')).toBeGreaterThan(0);
  member.talkSession?.cancel();
  expect(await talking).toEqual({ type: 'released' });
  // The part before the restart was cut short, kept, and uploaded by the next run.
  await expect.poll(scene.recordings).toMatchObject([{ incomplete: false }, { incomplete: false }]);

  const desk = await scene.desk({ privateCalls: [{ relayId: 'north', callId }] });
  await caller.talk(await codedTones(UP));
  expect(await desk.heard(0)).toMatchObject({ pitches: UP, burst: { callId, peer: LADDER, groupId: '' } });
  const before = caller.bursts.length;
  await desk.talk(callId, await codedTones(DOWN));
  expect(await caller.heard(before)).toMatchObject({ pitches: DOWN });
  await desk.talk(group.id, await codedTones(UP));
  expect(await member.heard(0)).toMatchObject({ pitches: UP });
});

test('voice follows a merge to the ports of the call that wins', async () => {
  const scene = await startVoiceScene();
  const [radio, desk] = [await scene.radio(), await scene.desk()];
  radio.inRange = false;
  await scene.rig.command({ startCall: { groupId } });
  const absorbed = await scene.call();
  radio.act({ type: 'startGroupCall', groupId, callType: 'EMERGENCY_GROUP_CALL' });
  await expect.poll(() => radio.talkSession).toBeDefined();
  radio.inRange = true;
  // The radio answers the probe of a newcomer, and so the relay hears of its call.
  const newcomer = await scene.radio('127.0.0.4', 'sip:engine-7@example.org');
  newcomer.act({ type: 'startGroupCall', groupId, callType: 'BASIC_GROUP_CALL' });
  await expect.poll(() => scene.rig.list('calls')).toMatchObject([{ callType: 'CALL_TYPE_EMERGENCY' }]);
  const { id } = await scene.call();

  expect(id).not.toBe(absorbed.id);
  await radio.talk(await codedTones(UP));
  expect(await desk.heard(0)).toMatchObject({ pitches: UP, burst: { callId: id } });
  await desk.talk(id, await codedTones(DOWN));
  expect(await radio.heard(0)).toMatchObject({ pitches: DOWN });
});

test('bursts spoken with the uplink down outlive a restart and are recorded, less the oldest past the limit', async () => {
  const scene = await startVoiceScene({ keptBytes: 3000 });
  const radio = await scene.radio();
  radio.act({ type: 'startGroupCall', groupId, callType: 'BASIC_GROUP_CALL' });
  await scene.call();
  scene.uplink.cut();
  for (const pitches of [[2000, 2000], UP, DOWN]) await radio.talk(await codedTones(pitches));
  await expect.poll(() => scene.metric('voice_kept_bursts_total{outcome="shed"}')).toBe(1);

  scene.uplink.mend();
  await scene.restart();
  await expect.poll(scene.recordings).toMatchObject([{ talker: LADDER }, { talker: LADDER }]);
  const played = [];
  for (const { id } of await scene.recordings()) {
    const wav = await (await fetch(`${scene.rig.url}/v1/recordings/${id}.wav`)).arrayBuffer();
    played.push(pitchesOf(await readWav(Buffer.from(wav))));
  }
  expect(played).toEqual([DOWN, UP]);
  await expect.poll(() => scene.metric('voice_kept_bytes')).toBe(0);
});

test("the caller's speech connects a private call whose acknowledgement was lost", async () => {
  const scene = await startVoiceScene();
  const { port, voice } = scene.config;
  const [address, audioPort] = ['127.0.0.5', await freePort()];
  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  await once(socket.bind(port, address), 'listening');
  const sdp = buildSdp({ origin: address, connection: address, audioPort, floorPort: await freePort(), sessionId: 1 });
  const call = { callId: 7, callerId: LADDER, calleeId: CONTROL_ROOM, sdp, callType: 'PRIVATE_CALL' } as const;
  const request = { type: 'PRIVATE_CALL_SETUP_REQUEST', ...call, commencementMode: 'AUTOMATIC' } as const;
  socket.send(encode(request, 'standard'), port, '127.0.0.1');
  const states = async () => (await scene.rig.http('/v1/private-calls')).body.privateCalls;
  await expect.poll(states).toMatchObject([{ state: 'STATE_CONNECTING' }]);

  const speech = { marker: true, sequence: 1, timestamp: 0, frames: (await codedTones(UP)).slice(0, 1) };
  socket.send(writePacket(speech, 7, { payloadType: 96, octetAlign: false }), voice.audioPort, '127.0.0.1');
  await expect.poll(states).toMatchObject([{ state: 'STATE_CONNECTED' }]);
  await expect.poll(scene.recordings).toMatchObject([{ peer: LADDER, talker: LADDER }]);
});
