import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import type { Message } from '../../../libs/monp/messages.js';
import { SourceIndex } from '../../../libs/site/source-index.js';
import { FIRE_2, privateRequest } from '../../../test/support/raw-radio.js';
import { startEngine } from '../../../test/support/relay-engine.js';

const FLOOD = { source: '127.0.0.66' };
const groupId = FIRE_2.id;
const alert = (originatingUserId: string): Message => ({
  type: 'GROUP_EMERGENCY_ALERT',
  groupId,
  originatingUserId,
  organizationName: 'Fire',
});

test('the heaviest source is always one that holds the most', () => {
  const change = fc.tuple(fc.nat(20), fc.option(fc.constantFrom('a', 'b', 'c')));
  fc.assert(
    fc.property(fc.array(change, { maxLength: 100 }), (changes) => {
      const shares = new SourceIndex();
      for (const [key, source] of changes) {
        if (source) shares.add(String(key), source);
        else shares.delete(String(key));
        const most = Math.max(...['a', 'b', 'c'].map((each) => shares.countOf(each)));
        expect(shares.countOf(shares.heaviest ?? '')).toBe(most);
      }
    }),
    { seed: 1 },
  );
});

test('by default one address may raise 3,000 alerts at 500 a second', () => {
  const { hear, events, engine } = startEngine();
  for (let n = 0; n < 3000; n++) {
    hear(alert(String(n)));
    if (n % 500 === 499) vi.advanceTimersByTime(1000);
  }
  expect([engine.station.count('heardAlert'), events().length]).toEqual([3000, 3000]);
});

test('an address past its rate is refused and reported once, slows nobody else, and recovers', () => {
  const { hear, events } = startEngine({ limits: { datagramsPerSecond: 1 } });
  for (let n = 0; n < 100; n++) hear(alert(String(n)), FLOOD);
  hear(alert('real'));
  vi.advanceTimersByTime(1000);
  for (const userId of ['again', 'too soon']) hear(alert(userId), FLOOD);
  expect(events().slice(4)).toMatchObject([
    { userId: '4' },
    { kind: 'unreadableDatagram', urgent: true, value: FLOOD },
    { userId: 'real' },
    { userId: 'again' },
  ]);
});

test.each<[string, (n: number) => Message]>([
  ['alertsPerSource', (n) => alert(String(n))],
  ['privateCallsPerSource', (n) => privateRequest({ callerId: String(n) })],
  [
    'broadcastsPerSource',
    (callId) => ({
      type: 'GROUP_CALL_BROADCAST',
      groupId,
      callId,
      callType: 'BROADCAST_GROUP_CALL',
      originatingUserId: 'a',
      sdp: 'v=0\r\n',
    }),
  ],
])('%s holds one address and not another', (limit, message) => {
  const { hear, shown, events } = startEngine({ limits: { [limit]: 2 } });
  for (let n = 0; n < 10; n++) hear(message(n), FLOOD);
  expect(shown()).toHaveLength(2);
  hear(message(10));
  expect(shown()).toHaveLength(3);
  expect(events().filter(({ kind }) => kind === 'unreadableDatagram')).toMatchObject([{ value: FLOOD }]);
});

test('made-up callers that fill every line, emergency reserve and all, leave another radio its call', () => {
  const { hear, sent } = startEngine();
  const emergency = { callType: 'EMERGENCY_PRIVATE_CALL' };
  for (let n = 0; n < 600; n++) hear(privateRequest({ ...emergency, callerId: String(n) }), FLOOD);
  expect(sent().at(-1)).toBe('PRIVATE_CALL_REJECT');
  hear(privateRequest());
  expect(sent().at(-1)).toBe('PRIVATE_CALL_ACCEPT');
});

test('an address whose made-up calls end quickly cannot replace them without end', () => {
  const { hear, events } = startEngine({ limits: { privateCallsPerSource: 5 } });
  for (let n = 0; n < 100; n++) {
    hear(privateRequest({ callerId: String(n) }), FLOOD);
    vi.advanceTimersByTime(300);
  }
  // Ten at once, and one more each second.
  expect(events().filter(({ kind }) => kind === 'privateCallRequested').length).toBeLessThanOrEqual(40);
});

test("past its daily share an address's urgent events, and what its timers add, are the first to be shed", () => {
  const { hear, journal, events } = startEngine({ limits: { urgentEventsPerDay: 1 } });
  for (const userId of ['a', 'b']) hear(alert(userId), FLOOD);
  hear(alert('real'));
  vi.advanceTimersByTime(30_000);
  expect(journal.unsavedEvents.slice(0, 5).map(({ urgent }) => urgent)).toEqual([true, false, true, false, false]);
  expect(events().every(({ urgent }) => urgent)).toBe(true);
});

test('one address cannot use up the reports of emergency requests that no machine takes', () => {
  const { hear, events } = startEngine();
  const request = (callerId: string) => privateRequest({ callType: 'EMERGENCY_PRIVATE_CALL', callerId });
  for (let n = 0; n < 1100; n++) hear(request(String(n)), { source: '203.0.113.66' });
  hear(request('real'), { source: '203.0.113.7' });
  expect(events().at(-1)).toMatchObject({ userId: 'real', urgent: true });
});
