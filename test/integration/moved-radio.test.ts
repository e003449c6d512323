import { createSocket, Socket } from 'node:dgram';
import { expect, onTestFinished, test, vi } from 'vitest';
import { keyFileOf, keysOf } from '../support/call-keys.js';
import { DISPATCH, ENGINE_7, FIRE_1, rawRadio } from '../support/raw-radio.js';
import { codedTones } from '../support/tones.js';
import { startVoiceScene } from '../support/voice-scene.js';

const [OLD, NEW] = ['127.0.0.3', '127.0.0.9'];

/** From now on, the radio at `OLD` sends from `NEW`, and hears only what is sent there. */
async function changeAddress(sockets: Set<Socket>) {
  for (const socket of sockets) {
    const moved = createSocket({ type: 'udp4', reuseAddr: true });
    await new Promise<void>((bound) => moved.bind(socket.address().port, NEW, bound));
    onTestFinished(() => void moved.close());
    moved.setMulticastInterface('127.0.0.1');
    for (const listener of socket.listeners('message')) moved.on('message', listener);
    socket.removeAllListeners('message');
    socket.send = moved.send.bind(moved);
  }
}

async function emergencyCall(isProtected: boolean) {
  const bind = vi.spyOn(Socket.prototype, 'bind');
  onTestFinished(() => bind.mockRestore());
  const privateCalls = isProtected ? { security: { policy: 'require', keyFile: keyFileOf(keysOf(DISPATCH)) } } : {};
  const scene = await startVoiceScene({}, { privateCalls, timers: { TFP1: '5s', TFP4: '5s' } });
  const security = isProtected ? { keyFile: keyFileOf(keysOf(ENGINE_7)), required: true } : undefined;
  const radio = await scene.radio(OLD, ENGINE_7, { security });
  radio.act({ type: 'startBroadcast' });
  radio.act({ type: 'releaseBroadcast' });
  const call = () => scene.rig.command({ startPrivateCall: { userId: ENGINE_7, emergency: true } });
  await expect.poll(call).toMatchObject({ status: 200 });
  const calls = async () => (await scene.rig.http('/v1/private-calls')).body.privateCalls;
  await expect.poll(calls).toMatchObject([{ state: 'STATE_CONNECTED', protected: isProtected }]);
  const [{ id }] = await calls();
  const desk = await scene.desk({ privateCalls: [{ relayId: 'north', callId: id }] });

  const moves = async () => (await scene.rig.events('privateCallMoved')).map(({ kind }) => kind.value);
  const move = () => changeAddress(new Set(bind.mock.contexts.filter((_, index) => bind.mock.calls[index][1] === OLD)));
  async function expectFollowed() {
    await expect.poll(moves).toMatchObject([{ call: { id }, fromAddress: OLD, toAddress: NEW }]);
    await desk.talk(id, await codedTones([700]));
    expect(await radio.heard(0)).toMatchObject({ pitches: [700] });
    const heard = vi.fn();
    radio.on('heard', ({ type }) => heard(type)).act({ type: 'releasePrivateCall', peerId: DISPATCH });
    await expect.poll(() => heard).toHaveBeenCalledWith('PRIVATE_CALL_RELEASE_ACK');
  }
  return { scene, radio, desk, id, move, moves, expectFollowed };
}

test('a private call follows a radio that sends an alert from a new address', async () => {
  const { radio, move, expectFollowed } = await emergencyCall(false);
  await move();
  radio.act({ type: 'raiseAlert' });
  await expectFollowed();
});

test.each([false, true])(
  'a private call follows a radio that only talks from a new address (protected: %s)',
  async (isProtected) => {
    const { radio, desk, move, expectFollowed } = await emergencyCall(isProtected);
    await move();
    await radio.talk(await codedTones([1200]));
    expect((await desk.heard(0)).pitches).toEqual([1200]);
    await expectFollowed();
  },
);

test("a protected call does not follow a message that anybody could send in the radio's name", async () => {
  const { scene, radio, desk, id, moves } = await emergencyCall(true);
  await (await rawRadio(FIRE_1, scene.config.port, NEW)).alert(ENGINE_7);
  await expect.poll(() => scene.rig.events('alertRaised')).toHaveLength(1);
  await desk.talk(id, await codedTones([700]));
  expect(await radio.heard(0)).toMatchObject({ pitches: [700] });
  expect(await moves()).toEqual([]);
});
