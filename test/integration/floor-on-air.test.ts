/** What a relay's floor control does around a call: merges, packet priorities, and the addresses that it learns. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { readSpeech } from '../../libs/monp/sdp.js';
import { freePort } from '../support/ports.js';
import { FIRE_1 } from '../support/raw-radio.js';
import { codedTones } from '../support/tones.js';
import { CONTROL_ROOM, LADDER, startVoiceScene } from '../support/voice-scene.js';

const groupId = FIRE_1.id;
const TONES = [900, 600];

test("10.2.2.4.6.1: after a merge the control room's press is asked for again, and is heard in the call that won", async () => {
  const scene = await startVoiceScene();
  const [radio, desk] = [await scene.radio('127.0.0.3', LADDER, { timers: { TFG2: 1000 } }), await scene.desk()];
  const speech = await codedTones(TONES);
  radio.inRange = false;
  radio.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await expect.poll(() => radio.talkSession).toBeDefined();
  await scene.rig.command({ startCall: { groupId } });
  const { id } = await scene.call();
  expect(await desk.press(id)).toMatchObject({ state: 'STATE_GRANTED' });
  // The dispatcher ends a press that stays silent.
  const quiet = setInterval(() => desk.say([Buffer.of(0x7c)]), 100);
  onTestFinished(() => clearInterval(quiet));

  radio.inRange = true;
  await expect.poll(() => desk.floor.map(({ state }) => state)).toEqual(['STATE_GRANTED', 'STATE_GRANTED']);
  clearInterval(quiet);
  expect(await scene.call()).toMatchObject({ startedBy: LADDER });
  desk.say(speech);
  await desk.release();
  expect(await radio.heard(0)).toMatchObject({ talker: CONTROL_ROOM });
});

test('a radio that has only talked in a group can be called', async () => {
  const scene = await startVoiceScene();
  // It never gets to announce the call itself.
  const radio = await scene.radio();
  await scene.rig.command({ startCall: { groupId } });
  await expect.poll(() => radio.talkSession).toBeDefined();
  const call = { startPrivateCall: { userId: LADDER } };
  expect(await scene.rig.command(call)).toMatchObject({ body: { reason: 'REFUSAL_REASON_UNKNOWN_RADIO' } });
  await radio.talk(await codedTones(TONES));
  await expect.poll(() => scene.rig.list('radios')).toMatchObject([{ userId: LADDER, address: '127.0.0.3' }]);
  expect(await scene.rig.command(call)).toMatchObject({ status: 200 });
});

test("speech and floor messages leave from the port of their call's packet priority, and are not heard back", async () => {
  const priorityPorts = await freePort(8);
  const scene = await startVoiceScene({}, { priorityPorts });
  const [radio, desk] = [await scene.radio(), await scene.desk()];
  radio.act({ type: 'startGroupCall', callType: 'IMMINENT_PERIL_GROUP_CALL' });
  const { id } = await scene.call();
  const { audioPort, floorPort } = readSpeech(radio.station.stateOf('group', groupId).call.sdp);
  const sources = new Set<string>();
  for (const [stream, port] of Object.entries({ audioPort, floorPort })) {
    const socket = createSocket({ type: 'udp4', reuseAddr: true });
    onTestFinished(() => void socket.close());
    await once(socket.bind(port, FIRE_1.address), 'listening');
    socket.addMembership(FIRE_1.address, '127.0.0.1');
    socket.on(
      'message',
      (_, from) => from.address === '127.0.0.1' && sources.add(`${stream} ${from.port - priorityPorts + 1}`),
    );
  }
  expect(await desk.talk(id, await codedTones(TONES))).toEqual(['STATE_GRANTED', 'STATE_RELEASED']);
  expect(await radio.heard(0)).toEqual({ pitches: TONES, talker: CONTROL_ROOM });
  expect([...sources].sort()).toEqual(['audioPort 2', 'floorPort 2']);
  expect(await scene.rig.events('talkStarted')).toHaveLength(1);
});
