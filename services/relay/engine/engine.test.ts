import { expect, test, vi } from 'vitest';
import type { Message } from '../../../libs/monp/messages.js';
import { emergencyAnnouncement, emergencyEnd, FIRE_2 } from '../../../test/support/raw-radio.js';
import { startEngine } from '../../../test/support/relay-engine.js';

vi.mock('../limits.js', async (original) => {
  const { LIMITS } = await original<typeof import('../limits.js')>();
  return { LIMITS: { ...LIMITS, alerts: 2 } };
});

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
  const { engine, hear, sent, shown } = startEngine();
  hear(early);
  engine.restore(records);
  hear(emergencyAnnouncement(FIRE_2));
  vi.advanceTimersByTime(5000);
  expect(sent()).toContain('GROUP_CALL_PRIORITY_ENDED');
  expect(shown()).toMatchObject([{ callType: 'CALL_TYPE_BASIC' }]);
});

test('a late restore does not bring back an alert that was cancelled meanwhile', async () => {
  const before = startEngine();
  await before.engine.act({ type: 'raiseAlert', groupId });
  const records = before.stop();
  const { engine, shown } = startEngine();
  await engine.act({ type: 'raiseAlert', groupId });
  await engine.act({ type: 'cancelAlert', groupId });
  engine.restore(records);
  expect([records.length, shown()]).toEqual([1, []]);
});

test('at the limit a lapsed alert makes way for a new one, and a live alert does not', () => {
  const { engine, hear, shown } = startEngine();
  hear(alert('a'));
  vi.advanceTimersByTime(60_000);
  for (const userId of ['b', 'c', 'd']) hear(alert(userId));
  expect(shown()).toMatchObject([{ userId: 'b' }, { userId: 'c' }]);
  expect(engine.station.count('heardAlert')).toBe(2);
});

test('an alert is shown even if sending its acknowledgement throws', () => {
  const { hear, shown, transmit } = startEngine();
  transmit.mockImplementation(() => {
    throw new Error('cannot encode');
  });
  hear(alert('a'));
  expect(shown()).toMatchObject([{ userId: 'a' }]);
});
