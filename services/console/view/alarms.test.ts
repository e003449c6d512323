import { expect, test } from 'vitest';
import { alarmsInOrder, locationInWords } from './alarms.js';
import { attentionFor } from './attention.js';

const alarm = (id, handling, onAir, minute = 0) => ({
  id,
  handling: `HANDLING_${handling}`,
  onAir: `ON_AIR_${onAir}`,
  soundedAt: new Date(minute * 60_000).toISOString(),
});

test('untaken alarms come first, then those that may still be in danger, then the newest', () => {
  const alarms = [
    alarm('e', 'TAKEN', 'ENDED_BY_PERSON', 9),
    alarm('d', 'TAKEN', 'LIVE', 8),
    alarm('c', 'NEW', 'ENDED_BY_PERSON', 7),
    alarm('b', 'NEW', 'ENDED', 1),
    alarm('a', 'NEW', 'CONTACT_LOST', 2),
  ];
  expect(alarmsInOrder(alarms).map(({ key }) => key)).toEqual(['a', 'b', 'c', 'd', 'e']);
});

test('an untaken alarm outranks every other sound, even once it has ended', () => {
  const ringing = [{ direction: 'DIRECTION_INCOMING', state: 'STATE_RINGING', stale: false }];
  expect(attentionFor([alarm('a', 'NEW', 'ENDED')], ringing, 'lost').tune).toBe('alarm');
  expect(attentionFor([alarm('a', 'TAKEN', 'LIVE')], ringing, 'lost').tune).toBe('lost');
  expect(attentionFor([], ringing, 'live').tune).toBe('ring');
  expect(attentionFor([], [{ ...ringing[0], stale: true }], 'live').tune).toBeUndefined();
});

test.each([
  [{ location: 'x', position: { latitude: 0, longitude: -7.5, accuracy: 12.4 } }, '0.00000, -7.50000 ±12 m'],
  [{ location: btoa('stairwell B') }, 'Location as sent: stairwell B'],
  [{ location: btoa('\x01\xff') }, 'Location as sent: 01 ff'],
  [{ location: '' }, ''],
])('a location is never hidden: %j', (sent, words) => {
  expect(locationInWords(sent)).toBe(words);
});
