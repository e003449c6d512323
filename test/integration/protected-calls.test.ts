import { expect, test } from 'vitest';
import { forged, keyFileOf, keyMessage, keysOf, protectedRequest } from '../support/call-keys.js';
import { DISPATCH, ENGINE_7, FIRE_1, PRIVATE_CALL, privateRequest, rawRadio } from '../support/raw-radio.js';
import { codedTones } from '../support/tones.js';
import { LADDER, startVoiceScene } from '../support/voice-scene.js';

const timers = { TFP1: '5s', TFP4: '5s' };

async function sceneUnder(policy: string, more = {}) {
  const security = { policy, keyFile: keyFileOf(keysOf(DISPATCH)) };
  const scene = await startVoiceScene({}, { privateCalls: { security }, timers, ...more });
  const list = (what: string) => async () => Object.values((await scene.rig.http(`/v1/${what}`)).body)[0];
  const ended = async () => (await scene.rig.events('privateCallEnded')).map(({ kind }) => kind.value);
  return { ...scene, ended, privateCalls: list('private-calls'), alarms: list('alarms') };
}

test('under require, each bad request is rejected with its cause, and an emergency among them is an alarm', async () => {
  const scene = await sceneUnder('require');
  const radio = await rawRadio(FIRE_1, scene.config.port);
  const answers = (type: string) => () =>
    radio.ofType(`PRIVATE_CALL_${type}`).map(({ callId, reason }) => reason ?? callId);
  const good = keyMessage();
  for (const count of [1, 2]) {
    await radio.send(protectedRequest(good), '127.0.0.1');
    await expect.poll(() => answers('ACCEPT')().length).toBeGreaterThanOrEqual(count);
  }
  await radio.send({ type: 'PRIVATE_CALL_RELEASE', ...PRIVATE_CALL }, '127.0.0.1');
  await expect.poll(answers('RELEASE_ACK')).toEqual([7]);
  // It remembers the key that was used.
  await scene.restart();

  const requests = Object.entries({
    REPLAYED: protectedRequest(good),
    UNPROTECTED: privateRequest(),
    MALFORMED: protectedRequest('not base64'),
    STALE: protectedRequest(keyMessage({ time: Date.now() - 360_000 })),
    WRONG_IDENTITY: protectedRequest(good, { callerId: LADDER }),
    BAD_SIGNATURE: protectedRequest(forged(good), { callType: 'EMERGENCY_PRIVATE_CALL' }),
  });
  for (const [n, [, request]] of requests.entries()) await radio.send({ ...request, callId: 100 + n }, '127.0.0.1');
  await expect.poll(answers('REJECT')).toEqual(requests.map(() => 'E2E_SECURITY_CONTEXT_FAILURE'));
  await expect.poll(scene.ended).toMatchObject([
    { call: { protected: true }, securityFailure: 'SECURITY_FAILURE_UNSPECIFIED' },
    ...requests.map(([failure]) => ({
      call: { protected: false },
      cause: 'CAUSE_SECURITY_FAILURE',
      securityFailure: `SECURITY_FAILURE_${failure}`,
    })),
  ]);
  await expect.poll(scene.alarms).toMatchObject([{ userId: ENGINE_7, outcome: 'security failure' }]);
});

test('the emergencies whose keys still wait when the relay is stopped reach the control room', async () => {
  const scene = await sceneUnder('require');
  const radio = await rawRadio(FIRE_1, scene.config.port);
  const forgery = forged(keyMessage());
  const callIds = Array.from({ length: 40 }, (_, n) => 100 + n);
  const requests = callIds.map((callId) => protectedRequest(forgery, { callId, callType: 'EMERGENCY_PRIVATE_CALL' }));
  // The last needs no key thread, so its answer shows that the relay has read them all.
  for (const request of [...requests, privateRequest()]) await radio.send(request, '127.0.0.1');
  await expect.poll(() => radio.ofType('PRIVATE_CALL_REJECT').map(({ callId }) => callId)).toContain(7);
  await scene.restart();
  const emergencies = async () => (await scene.ended()).flatMap(({ call }) => (call.emergency ? call.airCallId : []));
  await expect.poll(emergencies).toEqual(callIds);
});

test('under accept, the control room calls one radio protected and another clear, and is heard in both', async () => {
  const radios = [
    { id: ENGINE_7, address: '127.0.0.4', protect: true },
    { id: LADDER, address: '127.0.0.3' },
  ];
  const scene = await sceneUnder('accept', { radios });
  const security = { keyFile: keyFileOf(keysOf(ENGINE_7)), required: true };
  const [engine, ladder] = await Promise.all([scene.radio('127.0.0.4', ENGINE_7, { security }), scene.radio()]);
  const call = (userId: string, protect = false) => scene.rig.command({ startPrivateCall: { userId, protect } });

  await call(LADDER, true);
  await expect.poll(scene.ended).toMatchObject([{ cause: 'CAUSE_MEDIA_FAILURE' }]);
  await call(ENGINE_7);
  await call(LADDER);
  await expect.poll(scene.privateCalls).toMatchObject([
    { userId: ENGINE_7, state: 'STATE_CONNECTED', protected: true },
    { userId: LADDER, state: 'STATE_CONNECTED', protected: false },
  ]);
  const frames = await codedTones([700]);
  await Promise.all((await scene.privateCalls()).map(async ({ id }) => (await scene.desk()).talk(id, frames)));
  expect([await engine.heard(0), await ladder.heard(0)]).toMatchObject([{ pitches: [700] }, { pitches: [700] }]);
});
