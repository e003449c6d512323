import { describe, expect, test } from 'vitest';
import { UnreadableDatagram } from '../../../libs/api/monp/gateway/v1/events.js';
import { PrivateCall } from '../../../libs/api/monp/gateway/v1/picture.js';
import { range, startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { aCall, alertEvent, anAlert, change, eventRecord, GROUP, USER } from '../../../test/support/scripted-relay.js';
import { startSecureRig } from '../../../test/support/secure-rig.js';

const redis = useRedis();
const DISPATCH = 'sip:dispatch@example.org';
const LAPSED = anAlert({ contactLost: true });
const priority = (more = {}) => ({
  id: 'p1',
  callType: 'CALL_TYPE_EMERGENCY',
  raisedBy: USER,
  raisedByName: '',
  ...more,
});
const EMERGENCY = aCall({ callType: 'CALL_TYPE_EMERGENCY', priority: priority() });
const told = ($case, value, more = {}) => eventRecord({ urgent: true, kind: { $case, value }, ...more });
const downgraded = told('priorityEnded', {
  call: aCall(),
  priority: priority(),
  cause: 'CAUSE_PERSON',
  endedBy: USER,
  endedByName: '',
});
const privateCall = (more = {}) =>
  PrivateCall.create({ id: 'pc', userId: USER, emergency: true, emergencyId: 'e1', emergencyRaisedBy: USER, ...more });
const privateChange = (value, version, removed = false) => ({
  notice: { entry: { $case: 'privateCall', value }, removed },
  version,
});

async function start(limits = {}) {
  const rig = await startRig(redis.server.url, limits);
  const alarms = async () => (await rig.http('/v1/alarms')).body.alarms;
  const act = async (action, more = {}, which = 0) => {
    const { id, revision } = (await alarms())[which];
    return (await rig.command({ [action]: { alarmId: id, revision, ...more } })).body.reason ?? 'done';
  };
  const states = async () =>
    (await alarms()).map(({ onAir, handling }) => `${onAir} ${handling}`.replace(/ON_AIR_|HANDLING_/g, ''));
  return { rig, north: await rig.relay(), south: () => rig.relay({ relayId: 'south' }), alarms, act, states };
}

describe('an alert', () => {
  test('opens an alarm from the picture, which replicas share and its late events do not open again', async () => {
    const { rig, north, alarms, act, states } = await start();
    await north.picture([change(anAlert({ location: Buffer.from('geo:48.2,16.37') }), 1)]);
    const watcher = await (await startRig(redis.server.url)).subscribe({ picture: true });
    const [{ id, position }] = await alarms();
    expect(position).toEqual({ latitude: 48.2, longitude: 16.37 });
    expect(await rig.list('alerts')).toMatchObject([{ position }]);
    expect(await act('takeAlarm', { operator: 'desk-1' })).toBe('done');
    expect(await act('closeAlarm')).toBe('REFUSAL_REASON_WRONG_STATE');
    await north.picture([change(anAlert(), 2, true)]);
    expect(await states()).toEqual(['ENDED_BY_PERSON TAKEN']);
    expect(await act('closeAlarm', { operator: 'desk-2', note: 'safe' })).toBe('done');

    await north.events(0, [alertEvent('alertRaised'), alertEvent('alertCancelled')]);
    expect(await alarms()).toEqual([]);
    await expect
      .poll(() =>
        watcher.notices
          .filter(({ entry }) => entry.$case === 'alarm')
          .map(({ entry, removed }) => [entry.value.revision, removed]),
      )
      .toEqual([
        [1, false],
        [2, false],
        [3, false],
        [4, true],
      ]);
    expect((await rig.http(`/v1/events?alarmIds=${id}`)).body.events).toMatchObject([
      { alarmOpened: { alarm: { revision: 1 } } },
      { alarmTaken: { alarm: { takenBy: 'desk-1' } }, groupId: GROUP, userId: USER },
      { alarmChanged: { alarm: { onAir: 'ON_AIR_ENDED_BY_PERSON' } } },
      { alarmClosed: { closedBy: 'desk-2', note: 'safe' } },
      { alertRaised: {} },
      { alertCancelled: {} },
    ]);
  });

  test('opens one from events alone, which stays', async () => {
    const { north, alarms } = await start();
    await north.events(0, [alertEvent('alertRaised'), alertEvent('alertCancelled')]);
    expect(await alarms()).toMatchObject([
      { onAir: 'ON_AIR_ENDED_BY_PERSON', endedBy: USER, handling: 'HANDLING_NEW' },
    ]);
  });

  test('sounds again when lost, heard again or raised again, but not when the radio moves', async () => {
    const { rig, north, alarms, act } = await start();
    await north.picture([change(anAlert(), 1)]);
    const [{ id }] = await alarms();
    await north.picture([change(anAlert({ location: Buffer.from('1,2') }), 1)]);
    expect(await act('takeAlarm', { revision: 1 })).toBe('done');
    for (const [next, reason] of [
      [change(LAPSED, 2), 'REASON_CONTACT_LOST'],
      [change(anAlert(), 3), 'REASON_RAISED_AGAIN'],
      [change(anAlert({ id: 'alert-2' }), 5), 'REASON_RAISED_AGAIN'],
    ]) {
      const [{ revision }] = await alarms();
      await north.picture([next]);
      expect(await alarms()).toMatchObject([{ id, handling: 'HANDLING_NEW', reason, position: { latitude: 1 } }]);
      expect((await rig.command({ takeAlarm: { alarmId: id, revision } })).body.reason).toBe('REFUSAL_REASON_CHANGED');
      await act('takeAlarm');
    }
  });

  test('at two relays is one alarm, lost only when both lose it, and closing it closes both alerts', async () => {
    const { rig, north, south, alarms, act, states } = await start();
    await north.picture([change(anAlert(), 1)]);
    await act('takeAlarm');
    const other = await south();
    await other.picture([change(anAlert({ id: 'south-1' }), 1)]);
    await north.picture([change(LAPSED, 2)]);
    expect(await states()).toEqual(['LIVE TAKEN']);
    await other.picture([change({ ...LAPSED, id: 'south-1' }, 2)]);
    expect(await states()).toEqual(['CONTACT_LOST NEW']);
    expect(await alarms()).toMatchObject([{ relays: [{ sourceId: 'alert-1' }, { sourceId: 'south-1' }] }]);
    await act('closeAlarm');
    await north.events(0, [alertEvent('alertRaised'), alertEvent('alertLapsed', LAPSED)]);
    expect([await rig.list('alerts'), await alarms()]).toEqual([[], []]);
  });

  test('takes its alarm along when the last relay’s copy is closed', async () => {
    const { rig, north, south, alarms } = await start();
    await north.picture([change(LAPSED, 2)]);
    await (await south()).picture([change({ ...LAPSED, id: 'south-1' }, 2)]);
    await rig.command({ closeAlert: { groupId: GROUP, alertId: 'alert-1' } });
    expect(await alarms()).toHaveLength(1);
    await rig.command({ closeAlert: { groupId: GROUP, alertId: 'south-1' } });
    expect(await alarms()).toEqual([]);
  });

  test('that a second relay tells of after the close opens nothing, unless it came later', async () => {
    const { north, south, alarms, act } = await start();
    const heard = (id, at) =>
      ['alertRaised', 'alertCancelled'].map(($case, index) =>
        told($case, anAlert({ id, raisedAt: new Date(at) }), { occurredAt: new Date(at + index * 9000) }),
      );
    await north.events(0, heard('a', 1_000_000));
    await act('closeAlarm');
    const other = await south();
    await other.events(0, heard('b', 1_000_300));
    expect(await alarms()).toEqual([]);
    await other.events(2, heard('c', 1_010_000));
    expect(await alarms()).toHaveLength(1);
  });

  test('is stale while its relay is offline; closed then, it opens again if it is still heard', async () => {
    const { rig, north, alarms, act, states } = await start();
    await north.picture([change(anAlert(), 1)]);
    const watcher = await rig.subscribe({ picture: true });
    await rig.drop(north);
    await expect
      .poll(() => watcher.notices.findLast(({ entry }) => entry.$case === 'alarm').entry.value.stale)
      .toBe(true);
    expect(await act('closeAlarm')).toBe('done');
    const back = await rig.relay();
    await back.picture([change(anAlert(), 1)], true);
    expect(await alarms()).toMatchObject([{ stale: false, handling: 'HANDLING_NEW' }]);
    await act('takeAlarm');
    await (await rig.relay()).picture([], true);
    expect(await states()).toEqual(['CONTACT_LOST NEW']);
  });
});

describe('a priority', () => {
  test('is one alarm across relays and a merge, and the event says who ended it', async () => {
    const { north, south, alarms, act, states } = await start();
    const merged = { ...EMERGENCY, id: 'call-0', priority: priority({ id: 'p0' }) };
    await north.picture([change(merged, 1)]);
    await act('takeAlarm');
    await north.picture([change(EMERGENCY, 2), change(merged, 2, true)]);
    const other = await south();
    await other.picture([change(EMERGENCY, 1)]);
    expect(await states()).toEqual(['LIVE TAKEN']);
    await north.picture([change(aCall(), 3)]);
    await north.events(0, [
      told('callStarted', merged),
      told('callMerged', { call: EMERGENCY, absorbed: merged }),
      downgraded,
    ]);
    await other.picture([change(EMERGENCY, 2, true)]);
    expect(await states()).toEqual(['ENDED_BY_PERSON TAKEN']);
    expect(await alarms()).toMatchObject([{ kind: 'KIND_EMERGENCY_CALL', endedBy: USER, callId: 'call-1' }]);
  });

  test('that falls silent sounds again, and a late relay does not reopen it', async () => {
    const { north, south, act, states } = await start();
    await north.picture([change(EMERGENCY, 1)]);
    await act('takeAlarm');
    await north.picture([change(EMERGENCY, 2, true)]);
    expect(await states()).toEqual(['CONTACT_LOST NEW']);
    await act('closeAlarm');
    const events = [told('callStarted', EMERGENCY), told('callEnded', { call: EMERGENCY, cause: 'CAUSE_SILENCE' })];
    for (const relay of [north, await south()]) await relay.events(0, events);
    expect(await states()).toEqual([]);
  });

  test('of the control room starts as taken, unlike one that only bears its ID', async () => {
    const { north, states } = await start();
    const own = { ...EMERGENCY, priority: priority({ raisedBy: DISPATCH }) };
    await north.picture([change({ ...own, participation: 'PARTICIPATION_JOINED' }, 1)]);
    await north.picture([
      change({ ...own, id: 'x', groupId: 'other' }, 2),
      change(anAlert({ fromControlRoom: true }), 3),
    ]);
    expect((await states()).sort()).toEqual(['LIVE NEW', 'LIVE TAKEN', 'LIVE TAKEN']);
  });
});

test.each([
  [
    'outranked',
    [told('outrankedPriorityHeard', { call: aCall(), priority: priority({ callType: 'CALL_TYPE_IMMINENT_PERIL' }) })],
    'KIND_IMMINENT_PERIL_CALL',
  ],
  ['downgraded', [told('priorityRaised', EMERGENCY), downgraded], 'KIND_EMERGENCY_CALL'],
  [
    'busy',
    [
      told('privateCallRequested', privateCall()),
      told('privateCallEnded', { call: privateCall(), cause: 'CAUSE_BUSY', endedBy: '', endedByName: '' }),
    ],
    'KIND_PRIVATE_EMERGENCY',
  ],
  [
    'no uplink',
    [told('privateEmergencyRefused', { call: privateCall(), cause: 'CAUSE_NO_UPLINK' })],
    'KIND_PRIVATE_EMERGENCY',
  ],
  ['unreadable', [told('unreadableDatagram', UnreadableDatagram.create(), { userId: USER })], 'KIND_PRIVATE_EMERGENCY'],
])('an emergency that was %s opens an alarm from its events', async (outcome, events, kind) => {
  const { north, alarms } = await start();
  await north.events(0, events);
  expect(await alarms()).toMatchObject([{ kind, outcome, userId: USER, handling: 'HANDLING_NEW' }]);
});

test('calling a radio back does not take its alarm, and a radio that stops responding sounds again', async () => {
  const { north, act, states } = await start();
  await north.picture([privateChange(privateCall(), 1), privateChange(privateCall(), 2, true)]);
  const back = privateCall({ id: 'back', emergencyRaisedBy: DISPATCH });
  await north.picture([privateChange(back, 3)]);
  expect(await states()).toEqual(['LIVE NEW']);
  await act('takeAlarm');
  await north.picture([privateChange(back, 4, true)]);
  const ended = { call: back, cause: 'CAUSE_NO_RESPONSE', endedBy: '', endedByName: '' };
  await north.events(0, [
    ...range(1, 3).map(() => told('callStarted', aCall())),
    told('privateCallEnded', ended, { occurredAt: new Date() }),
  ]);
  expect(await states()).toEqual(['CONTACT_LOST NEW']);
});

test('past the limit a taken alarm goes first, then new ones, and never a live one or another relay’s', async () => {
  const { rig, north, south, alarms, act } = await start({ alarmsPerRelay: 3 });
  const alert = (number, more = {}) => anAlert({ userId: `u${number}`, raisedAt: new Date(number), ...more });
  const users = async () => (await alarms()).map(({ userId }) => userId);
  await (await south()).picture([change(alert(1), 1, true)]);
  await north.picture([change(alert(2), 1), change(alert(3), 2, true), change(alert(4), 3, true)]);
  await act('takeAlarm', {}, 3);
  await north.picture([change(alert(5), 4, true)]);
  expect(await users()).toEqual(['u1', 'u2', 'u3', 'u5']);
  expect(await rig.events('alarmClosed')).toMatchObject([{ userId: 'u4', kind: { value: { dropped: true } } }]);
  await north.picture(range(6, 40).map((number) => change(alert(number), number, true)));
  expect(await users()).toEqual(['u1', 'u2', expect.anything(), expect.anything()]);
});

test('a command with no revision or too long a note is refused by name', async () => {
  const { rig } = await start();
  const refusal = async (closeAlarm) => (await rig.command({ closeAlarm })).body.message;
  expect(await refusal({ alarmId: 'a' })).toBe('command.close_alarm.revision: required');
  expect(await refusal({ alarmId: 'a', revision: 1, note: 'x'.repeat(2001) })).toContain('note: expected at most 2000');
  expect(await refusal({ alarmId: 'a', revision: 1 })).toBe('no open alarm has the ID "a"');
});

test('roles and group limits hold for alarms, history and CSV, and the log names the token', async () => {
  const rig = await startSecureRig();
  const relay = await rig.relay();
  const hidden = anAlert({ groupId: 'sip:police@example.org', raisedAt: new Date(2_000_000) });
  await relay.events(0, [alertEvent('alertRaised'), alertEvent('alertRaised', hidden)]);
  const viewer = await rig.token('wall', '--role', 'viewer');
  const fire = await rig.token('fire', '--role', 'operator', '--group', GROUP);
  const [own, other] = (await rig.http('/v1/alarms', viewer)).body.alarms;
  const take = async (token, { id }) =>
    (await rig.command(token, { takeAlarm: { alarmId: id, revision: 1, operator: 'somebody-else' } })).status;

  expect([await take(viewer, own), await take(fire, other), await take(fire, own)]).toEqual([403, 403, 200]);
  expect(await take(rig.operator, other)).toBe(200);
  expect((await rig.http('/v1/alarms', fire)).body.alarms).toMatchObject([{ id: own.id, takenBy: 'fire' }]);
  const read = async (path) => JSON.stringify((await rig.http(path, fire)).body);
  const stream = await rig.stream(fire, '?picture=true');
  for (const text of [stream.text, await read('/v1/events.csv'), await read('/v1/events?newestFirst=true')]) {
    expect(text).toContain(own.id);
    expect(text).not.toContain('police');
  }
  expect((await rig.http('/v1/events.csv')).status).toBe(401);
});
