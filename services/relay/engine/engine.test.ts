import { expect, test, vi } from 'vitest';
import { keyOfMachine } from '../../../libs/calls/station.js';
import type { Message } from '../../../libs/monp/messages.js';
import { emergencyAnnouncement, emergencyEnd, FIRE_2 } from '../../../test/support/raw-radio.js';
import { startEngine, useLimits } from '../../../test/support/relay-engine.js';

useLimits({ alerts: 2 });

const groupId = FIRE_2.id;
const alert = (originatingUserId: string): Message => ({
  type: 'GROUP_EMERGENCY_ALERT',
  groupId,
  originatingUserId,
  organizationName: 'Fire',
});
const BASIC = emergencyAnnouncement(FIRE_2, {
  callType: 'BASIC_GROUP_CALL',
  priorityId: undefined,
  lastCallTypeChangeTime: 1010,
  lastUserToChangeCallType: 'sip:chief-1@example.org',
});

test.each<[string, Message]>([
  ['a probe', { type: 'GROUP_CALL_PROBE', groupId }],
  ['the call', BASIC],
])('ended priorities survive a late restore although %s was heard first', (_, early) => {
  const before = startEngine();
  before.hear(emergencyAnnouncement(FIRE_2));
  before.hear(emergencyEnd(FIRE_2));
  const records = before.stop();
  const { restore, hear, sent, shown } = startEngine();
  hear(early);
  restore(records);
  hear(emergencyAnnouncement(FIRE_2));
  vi.advanceTimersByTime(5000);
  expect(sent()).toContain('GROUP_CALL_PRIORITY_ENDED');
  expect(shown()).toMatchObject([{ callType: 'CALL_TYPE_BASIC' }]);
});

test('a late restore does not bring back an alert that was cancelled meanwhile', async () => {
  const before = startEngine();
  await before.engine.act({ type: 'raiseAlert', groupId });
  const records = before.stop();
  const { restore, engine, shown } = startEngine();
  await engine.act({ type: 'raiseAlert', groupId });
  await engine.act({ type: 'cancelAlert', groupId });
  restore(records);
  expect([records.length, shown()]).toEqual([1, []]);
});

test('at the limit a lapsed alert makes way for a new one, and a live alert does not', () => {
  const { engine, hear, shown } = startEngine();
  hear(alert('a'));
  vi.advanceTimersByTime(60_000);
  for (const [n, userId] of ['b', 'c', 'd'].entries()) hear(alert(userId), { source: `127.0.1.${n}` });
  expect(shown()).toMatchObject([{ userId: 'b' }, { userId: 'c' }]);
  expect(engine.station.count('heardAlert')).toBe(2);
});

test('an alert that makes way for another address is reported as lapsed, and the flood cannot come back', () => {
  const { hear, shown, events } = startEngine();
  for (const userId of ['forged-1', 'forged-2']) hear(alert(userId), { source: '127.0.0.66' });
  hear(alert('real'));
  expect(events().slice(2)).toMatchObject([
    { kind: 'alertLapsed', userId: 'forged-1' },
    { kind: 'alertRaised', userId: 'real' },
  ]);
  for (let n = 3; n < 50; n++) hear(alert(`forged-${n}`), { source: '127.0.0.66' });
  expect(shown()).toMatchObject([{ userId: 'forged-2' }, { userId: 'real' }]);
  expect(events().slice(4)).toMatchObject([{ kind: 'unreadableDatagram', value: { source: '127.0.0.66' } }]);
});

test("a flood does not push out another radio's lapsed alert, also after a restart", () => {
  const before = startEngine();
  before.hear(alert('real'));
  before.hear(alert('forged-1'), { source: '127.0.0.66' });
  vi.advanceTimersByTime(60_000);
  const records = before.engine.station
    .instances('heardAlert')
    .map((each) => before.engine.machines.get(keyOfMachine(each)));
  const { restore, engine, hear } = startEngine();
  restore(records);
  hear(alert('forged-2'), { source: '127.0.0.66' });
  expect(engine.station.stateOf('heardAlert', groupId, 'real').name).toBe('lapsed');
});

test('an alert is shown even if sending its acknowledgement throws', () => {
  const { hear, shown, transmit } = startEngine();
  transmit.mockImplementation(() => {
    throw new Error('cannot encode');
  });
  hear(alert('a'));
  expect(shown()).toMatchObject([{ userId: 'a' }]);
});
