import { expect, test } from 'vitest';
import { privateTypeStateOf } from '../../libs/calls/private/state.js';
import { CliProcess } from '../support/cli.js';
import { softRadio, startGateway } from '../support/gateway.js';
import { DISPATCH, ENGINE_7, FIRE_1, FIRE_2, privateRequest, rawRadio } from '../support/raw-radio.js';

/** On a busy machine a process can take longer to answer than three sends 40 ms apart. */
const PATIENT = { TFP1: 2000, TFP3: 2000, TFP4: 2000, TFP6: 2000 };
const PATIENT_RELAY = { TIMERS: '{ TFP1: 2s, TFP3: 2s, TFP4: 2s, TFP6: 2s }' };
const VIDEO = {
  id: 'sip:video-1@example.org',
  address: '239.255.0.3',
  profile: 'standard',
  service: 'mcvideo',
} as const;

test('in each profile and in MCVideo, the control room calls a radio and broadcasts go both ways', async () => {
  const groups = [FIRE_1, FIRE_2, VIDEO];
  const members = groups.map(({ profile, service }, n) => ({ id: `sip:radio-${n}@example.org`, profile, service }));
  const gateway = await startGateway(
    {
      ...PATIENT_RELAY,
      GROUPS: JSON.stringify(groups),
      RADIOS: JSON.stringify(members),
    },
    ['relay', 'dispatcher'],
  );
  const run = async (command: object) => expect(await gateway.command(command)).toMatchObject({ status: 200 });
  const { relays } = await gateway.dispatcher.get('/v1/relays');
  expect(relays[0].groups.map(({ service }) => service)).toEqual(['SERVICE_MCPTT', 'SERVICE_MCPTT', 'SERVICE_MCVIDEO']);

  for (const [n, group] of groups.entries()) {
    const [groupId, userId, address] = [group.id, members[n].id, `127.0.0.${3 + n}`];
    const radio = await softRadio(group, gateway.port, { userId, address, service: group.service, timers: PATIENT });
    expect(await gateway.command({ startPrivateCall: { userId } })).toMatchObject({ status: 404 });

    radio.act({ type: 'startBroadcast' });
    await expect.poll(gateway.calls).toMatchObject([{ groupId, callType: 'CALL_TYPE_BROADCAST', startedBy: userId }]);
    radio.act({ type: 'releaseBroadcast' });
    await expect.poll(gateway.calls).toEqual([]);
    await run({ startBroadcast: { groupId } });
    await expect.poll(() => radio.station.count('broadcast')).toBe(1);
    await expect.poll(gateway.calls).toMatchObject([{ startedBy: DISPATCH }]);
    await run({ endBroadcast: { groupId, callId: (await gateway.calls())[0].id } });
    await expect.poll(() => radio.station.count('broadcast')).toBe(0);

    expect(await gateway.radios()).toContainEqual(expect.objectContaining({ userId, address, lastGroupId: groupId }));
    await run({ startPrivateCall: { userId, manual: true } });
    await expect
      .poll(gateway.privateCalls)
      .toMatchObject([{ state: 'STATE_RINGING', direction: 'DIRECTION_OUTGOING' }]);
    radio.act({ type: 'acceptPrivateCall', peerId: DISPATCH });
    await expect.poll(gateway.privateCalls).toMatchObject([{ state: 'STATE_CONNECTED' }]);
    const call = { userId, callId: (await gateway.privateCalls())[0].id };
    await run({ upgradePrivateCall: call });
    await expect.poll(() => privateTypeStateOf(radio.station.stateOf('private', '', DISPATCH))).toBe('Q2');
    await run({ releasePrivateCall: call });
    await expect.poll(gateway.privateCalls).toEqual([]);
  }
  const released = { cause: 'CAUSE_RELEASED', endedBy: DISPATCH };
  await expect.poll(() => gateway.events('privateCallEnded')).toMatchObject([released, released, released]);
  expect((await gateway.events('callEnded')).map(({ cause }) => cause)).toEqual(Array(6).fill('CAUSE_ORIGINATOR'));

  const camera = await softRadio(VIDEO, gateway.port, { address: '127.0.0.9', service: 'mcvideo' });
  camera.act({ type: 'raiseAlert' });
  camera.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await expect.poll(gateway.alerts).toMatchObject([{ groupId: VIDEO.id }]);
  await expect.poll(gateway.calls).toMatchObject([{ groupId: VIDEO.id, callType: 'CALL_TYPE_EMERGENCY' }]);
  expect(await gateway.events('unreadableDatagram')).toEqual([]);
});

test('with no uplink an emergency request is rejected, and reaches the control room later', async () => {
  const gateway = await startGateway({}, ['relay']);
  const radio = await rawRadio(FIRE_1, gateway.port);
  await radio.send(privateRequest({ callerId: 'sip:ringing@example.org', commencementMode: 'MANUAL' }), '127.0.0.1');
  await expect.poll(gateway.privateCalls).toMatchObject([{ state: 'STATE_RINGING' }]);
  await gateway.dispatcher.kill();
  await expect.poll(() => radio.ofType('PRIVATE_CALL_REJECT')).toHaveLength(1);
  await radio.send(privateRequest({ callType: 'EMERGENCY_PRIVATE_CALL' }), '127.0.0.1');
  await expect.poll(() => radio.ofType('PRIVATE_CALL_REJECT')).toHaveLength(2);

  await gateway.dispatcher.start();
  await expect
    .poll(async () => (await gateway.dispatcher.get(`/v1/events?urgentOnly=true&userIds=${ENGINE_7}`)).events)
    .toMatchObject([
      { alarmOpened: { alarm: { outcome: 'no uplink' } } },
      { privateCallRequested: { emergency: true } },
      { privateCallEnded: { cause: 'CAUSE_NO_UPLINK' } },
    ]);
  expect(await gateway.privateCalls()).toEqual([]);
});

test('a manual call from `radio` is answered by a command, upgraded, and released after the relay was killed', async () => {
  const gateway = await startGateway(PATIENT_RELAY);
  const timers = Object.entries(PATIENT).flatMap(([name, ms]) => ['--timer', `${name}=${ms}ms`]);
  const radio = new CliProcess(['radio', '--id', ENGINE_7, '--port', String(gateway.port), ...timers]);
  radio.child.stdin.end('private manual\nwait private-connected 50s\nupgrade north stairs\nwait private-ended 50s\n');

  await expect.poll(gateway.privateCalls).toMatchObject([{ userId: ENGINE_7, state: 'STATE_RINGING' }]);
  const call = { userId: ENGINE_7, callId: (await gateway.privateCalls())[0].id };
  expect(await gateway.command({ answerPrivateCall: call })).toMatchObject({ status: 200 });
  const emergency = { state: 'STATE_CONNECTED', emergencyRaisedBy: ENGINE_7, location: btoa('north stairs') };
  await expect.poll(gateway.privateCalls).toMatchObject([emergency]);
  const before = await gateway.privateCalls();
  await expect.poll(async () => (await gateway.relay.get('/readyz')).degraded).toBe(false);

  await gateway.relay.kill();
  await expect.poll(gateway.privateCalls).toMatchObject([{ stale: true }]);
  await gateway.relay.start();
  await expect.poll(gateway.privateCalls).toEqual(before);
  expect(await gateway.radios()).toMatchObject([{ userId: ENGINE_7, address: '127.0.0.2' }]);
  expect(await gateway.command({ releasePrivateCall: call })).toMatchObject({ status: 200 });

  expect(await radio.exited).toBe(0);
  expect(radio.stdout).toContain('they hung up');
  await expect
    .poll(async () => (await gateway.reports()).filter((event) => event.userId === ENGINE_7 && !event.commandHandled))
    .toMatchObject([
      { urgent: false, privateCallRequested: { id: call.callId } },
      { urgent: false, privateCallConnected: {} },
      { urgent: true, privateEmergencyRaised: {} },
      { urgent: true, privateCallEnded: { cause: 'CAUSE_RELEASED', endedBy: DISPATCH } },
    ]);
  expect(await gateway.privateCalls()).toEqual([]);
});
