import { credentials } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { ControlRoomServiceClient, SubscribeRequest } from '../../libs/api/monp/gateway/v1/control_room.js';
import { typeStateOf } from '../../libs/calls/group/state.js';
import { encode } from '../../libs/monp/encode.js';
import { softRadio, startGateway } from '../support/gateway.js';
import { emergencyAnnouncement, emergencyEnd, FIRE_1, FIRE_2, rawRadio } from '../support/raw-radio.js';

const ENGINE = 'sip:engine-7@example.org';
const DISPATCH = 'sip:dispatch@example.org';

test('an alert is acknowledged on air and reaches a gRPC subscriber and /v1/alerts, once however often it repeats', async () => {
  const gateway = await startGateway();
  const client = new ControlRoomServiceClient(gateway.grpc, credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => client.close());
  const kinds = [];
  client
    .subscribe(SubscribeRequest.create({ after: '0' }))
    .on('data', ({ item }) => item.$case === 'event' && kinds.push(item.value.kind.$case))
    .on('error', () => {});
  const radio = await rawRadio(FIRE_1, gateway.port);

  await radio.alert(ENGINE, { userLocationHex: '0102' });
  await radio.alert(ENGINE, { userLocationHex: '0102' });
  await expect
    .poll(gateway.alerts)
    .toMatchObject([
      { userId: ENGINE, groupId: FIRE_1.id, groupName: 'Fire 1', relayId: 'north-ridge', location: 'AQI=' },
    ]);
  await radio.cancel(ENGINE);

  await expect.poll(() => kinds).toEqual(['relayUp', 'alarmOpened', 'alertRaised', 'alarmChanged', 'alertCancelled']);
  await expect.poll(gateway.alerts).toEqual([]);
  await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT_CANCEL_ACK')).toHaveLength(1);
  expect(radio.ofType('GROUP_EMERGENCY_ALERT_ACK')).toMatchObject([
    { originatingUserId: ENGINE, sendingUserId: DISPATCH },
  ]);
});

test('an alert that falls silent stays open, through the job of its TFE1, until the control room closes it', async () => {
  const gateway = await startGateway({ TIMERS_TFE1: '1s', TIMERS_TFE2: '500ms' }, ['relay', 'dispatcher']);
  await (await rawRadio(FIRE_1, gateway.port)).alert(ENGINE);
  await expect.poll(gateway.alerts).toMatchObject([{ userId: ENGINE, contactLost: true }]);

  const [{ id }] = await gateway.alerts();
  expect(await gateway.command({ cancelAlert: { groupId: FIRE_1.id, alertId: id } })).toMatchObject({ status: 409 });
  expect(await gateway.command({ closeAlert: { groupId: FIRE_1.id, alertId: id } })).toMatchObject({ status: 200 });
  expect(await gateway.alerts()).toEqual([]);
});

test.each([FIRE_1, FIRE_2])(
  'commands start, end and raise again an emergency that a $profile radio follows',
  async (group) => {
    const gateway = await startGateway();
    const radio = await softRadio(group, gateway.port);
    const radioType = () => typeStateOf(radio.station.stateOf('group', group.id));
    const groupId = group.id;
    const run = async (command: object) => expect(await gateway.command(command)).toMatchObject({ status: 200 });

    await run({ startCall: { groupId, callType: 'CALL_TYPE_EMERGENCY' } });
    await expect.poll(radioType).toBe('T1');
    await expect
      .poll(gateway.calls)
      .toMatchObject([
        { groupId, callType: 'CALL_TYPE_EMERGENCY', startedBy: DISPATCH, participation: 'PARTICIPATION_JOINED' },
      ]);

    const [{ priority }] = await gateway.calls();
    await run({ downgradeCall: { groupId, priorityId: priority.id } });
    await expect.poll(radioType).toBe('T2');
    await run({ upgradeCall: { groupId, callType: 'CALL_TYPE_IMMINENT_PERIL' } });
    await expect.poll(radioType).toBe('T3');
    expect(await gateway.command({ downgradeCall: { groupId, priorityId: priority.id } })).toMatchObject({
      status: 409,
      reason: 'REFUSAL_REASON_CHANGED',
    });

    await run({ leaveCall: { groupId } });
    await expect.poll(gateway.calls).toMatchObject([{ participation: 'PARTICIPATION_LEFT' }]);
    radio.act({ type: 'upgradeGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
    await expect
      .poll(gateway.calls)
      .toMatchObject([{ callType: 'CALL_TYPE_EMERGENCY', participation: 'PARTICIPATION_MONITORING' }]);
    await run({ joinCall: { groupId } });
    await expect.poll(gateway.calls).toMatchObject([{ participation: 'PARTICIPATION_JOINED' }]);

    await run({ raiseAlert: { groupId } });
    await expect.poll(() => radio.station.stateOf('heardAlert', groupId, DISPATCH).name).toBe('listed');
    await expect.poll(gateway.alerts).toMatchObject([{ userId: DISPATCH, fromControlRoom: true }]);
    await run({ cancelAlert: { groupId, alertId: (await gateway.alerts())[0].id } });
    await expect.poll(() => radio.station.stateOf('heardAlert', groupId, DISPATCH).name).toBe('unlisted');
  },
);

test('a refusal says why: unknown group, wrong state, relay offline', async () => {
  const gateway = await startGateway();
  const refusalOf = async (groupId: string) => {
    const { status, reason } = await gateway.command({ joinCall: { groupId } });
    return [status, reason];
  };
  expect(await refusalOf('sip:nobody@example.org')).toEqual([404, 'REFUSAL_REASON_UNKNOWN_GROUP']);
  expect(await refusalOf(FIRE_1.id)).toEqual([409, 'REFUSAL_REASON_WRONG_STATE']);

  expect(await gateway.relay.process.stop('SIGTERM')).toBe(0);
  await expect.poll(() => gateway.events('relayDown')).toHaveLength(1);
  expect(await refusalOf(FIRE_1.id)).toEqual([503, 'REFUSAL_REASON_RELAY_OFFLINE']);
  expect(await gateway.dispatcher.process.stop('SIGTERM')).toBe(0);
});

test('unicast is taken under the profile of the group that it names', async () => {
  const gateway = await startGateway({}, ['relay', 'dispatcher']);
  const radio = await rawRadio(FIRE_2, gateway.port);
  await radio.send(emergencyAnnouncement(FIRE_2), '127.0.0.1');
  await radio.send(emergencyEnd(FIRE_2), '127.0.0.1');
  await expect.poll(() => gateway.events('priorityEnded')).toMatchObject([{ endedBy: 'sip:chief-1@example.org' }]);
});

test('a datagram of the other profile is reported with that cause, and an unreadable alert as urgent', async () => {
  const gateway = await startGateway({}, ['relay', 'dispatcher']);
  const radio = await rawRadio(FIRE_1, gateway.port);
  await radio.send(encode(emergencyEnd(FIRE_2), 'rel13-draft'));
  await radio.send(Buffer.from('ff', 'hex'));
  await radio.alert(`sip:${'x'.repeat(30_000)}`);
  await radio.alert(ENGINE, { organizationName: 'x'.repeat(30_000), userLocationHex: '00'.repeat(30_000) });

  await expect.poll(gateway.reports).toMatchObject([
    { relayUp: {} },
    { urgent: false, unreadableDatagram: { source: '127.0.0.2', readableAs: 'PROFILE_REL13_DRAFT' } },
    {
      urgent: true,
      unreadableDatagram: { problem: expect.stringContaining('originatingUserId is longer than 255') },
    },
    { alertRaised: { userId: ENGINE, organization: 'x'.repeat(255), location: '' } },
  ]);
});

test('a relay serves more groups than one socket may join', async () => {
  const groups = Array.from({ length: 50 }, (_, n) => ({
    ...FIRE_1,
    id: `sip:g${n}@example.org`,
    address: `239.255.1.${n}`,
  }));
  const gateway = await startGateway({ GROUPS: JSON.stringify(groups) }, ['relay', 'dispatcher']);
  await (await rawRadio(groups[49], gateway.port)).alert(ENGINE);
  await expect.poll(gateway.alerts).toMatchObject([{ groupId: 'sip:g49@example.org' }]);
});
