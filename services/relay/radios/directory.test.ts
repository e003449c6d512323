import { expect, test, vi } from 'vitest';
import type { Message } from '../../../libs/monp/messages.js';
import {
  DISPATCH,
  ENGINE_7,
  emergencyAnnouncement,
  emergencyEnd,
  FIRE_2,
  PRIVATE_CALL,
  privateRequest,
} from '../../../test/support/raw-radio.js';
import { startEngine, useLimits } from '../../../test/support/relay-engine.js';

useLimits({ radios: 3 });

const groupId = FIRE_2.id;
const alert = (originatingUserId = ENGINE_7): Message => ({
  type: 'GROUP_EMERGENCY_ALERT',
  groupId,
  originatingUserId,
  organizationName: 'Fire',
});
const ack = (sendingUserId = ENGINE_7): Message => ({
  type: 'GROUP_EMERGENCY_ALERT_ACK',
  groupId,
  originatingUserId: 'sip:other@example.org',
  sendingUserId,
});

test.each<Message>([
  alert(),
  ack(),
  { type: 'GROUP_CALL_ACCEPT', groupId, callId: 1, callType: 'BASIC_GROUP_CALL', sendingUserId: ENGINE_7 },
  { type: 'GROUP_CALL_BROADCAST_END', groupId, callId: 1, originatingUserId: ENGINE_7 },
  privateRequest(),
  { type: 'PRIVATE_CALL_RINGING', ...PRIVATE_CALL, callerId: DISPATCH, calleeId: ENGINE_7 },
])('$type shows where its sender is, and nobody else', (message) => {
  const { hear, radios } = startEngine();
  hear(message);
  expect(radios()).toMatchObject([{ userId: ENGINE_7, address: '127.0.0.2' }]);
});

test('nothing is learnt from what others repeat, from a call between others, or from another relay', () => {
  const { hear, radios } = startEngine({ otherRelays: ['127.0.0.9'] });
  hear(emergencyAnnouncement(FIRE_2));
  hear(emergencyEnd(FIRE_2));
  hear(privateRequest({ calleeId: 'sip:other@example.org' }));
  hear(alert(DISPATCH));
  hear(alert(), { source: '127.0.0.9' });
  expect(radios()).toEqual([]);
});

test('a radio is shown afresh every 30 s, and is stored only when it moves', () => {
  const { hear, radios, journal } = startEngine();
  const record = vi.spyOn(journal, 'record');
  const stored = () => record.mock.calls.flatMap(([, stored]) => (stored?.kind === 'radio' ? stored.address : []));
  const start = Date.now();
  const heardAfter = (ms: number, source?: string) => {
    vi.advanceTimersByTime(ms);
    hear(ack(), { source });
    return Number(radios()[0].lastHeardAt) - start;
  };
  expect([heardAfter(0), heardAfter(29_000), heardAfter(1000), heardAfter(1, '127.0.0.5')]).toEqual([
    0, 0, 30_000, 30_001,
  ]);
  expect(stored()).toEqual(['127.0.0.2', '127.0.0.5']);
  expect(radios()).toMatchObject([{ address: '127.0.0.5', lastGroupId: groupId }]);
});

test('a configured address wins over a heard one, and that over a stored one', () => {
  const { hear, directory } = startEngine({ radios: [{ id: 'a', address: '127.0.0.7' }] });
  for (const userId of ['a', 'b']) hear(ack(userId));
  directory.restore(['b', 'c'].map((userId) => ({ kind: 'radio', userId, address: '127.0.0.8', heardAt: 0, groupId })));
  expect(['a', 'b', 'c', 'd'].map((id) => directory.addressOf(id))).toEqual([
    '127.0.0.7',
    '127.0.0.2',
    '127.0.0.8',
    undefined,
  ]);
});

test('at the limit the least recently heard radio is forgotten, unless it is configured', () => {
  const { hear, radios, directory } = startEngine({ radios: [{ id: 'a' }] });
  for (const userId of ['a', 'b', 'c', 'b', 'd']) {
    vi.advanceTimersByTime(30_000);
    hear(ack(userId));
  }
  expect(radios().map(({ userId }) => userId)).toEqual(['a', 'b', 'd']);
  expect([directory.addressOf('a'), directory.addressOf('c')]).toEqual(['127.0.0.2', undefined]);
});

test("at the limit the address with the most radios gives way, however old another's is", () => {
  const { hear, directory } = startEngine();
  hear(ack('real'));
  for (let n = 0; n < 20; n++) hear(ack(`forged-${n}`), { source: '127.0.0.66' });
  hear(ack('late'), { source: '127.0.0.3' });
  const known = ['real', 'late', 'forged-18', 'forged-19'].map((id) => directory.addressOf(id));
  expect(known).toEqual(['127.0.0.2', '127.0.0.3', undefined, '127.0.0.66']);
});

test('an address at its own limit replaces only a radio that has fallen silent', () => {
  const { hear, radios } = startEngine({ limits: { radiosPerSource: 1 } });
  for (const userId of ['a', 'b']) hear(ack(userId));
  expect(radios()).toMatchObject([{ userId: 'a' }]);
  vi.advanceTimersByTime(30_000);
  hear(ack('b'));
  expect(radios()).toMatchObject([{ userId: 'b' }]);
});
