import { expect, test } from 'vitest';
import { callToTalkIn, pressInWords, talkObstacle } from './floor.js';

test("a console talks in its own broadcast, else in the group's call, and only at the relay chosen", () => {
  const target = { key: 'k', name: 'Fire 1', relayId: 'north', groupId: 'g' };
  const call = (id, callType, startedBy, relayId = 'north') => ({ id, callType, startedBy, relayId, groupId: 'g' });
  const calls = [
    call('elsewhere', 'CALL_TYPE_BROADCAST', 'room', 'south'),
    call('theirs', 'CALL_TYPE_BROADCAST', 'radio'),
    call('group', 'CALL_TYPE_EMERGENCY', 'radio'),
    call('own', 'CALL_TYPE_BROADCAST', 'room'),
  ];
  const relays = [{ id: 'north', userId: 'room' }];
  const chosen = [1, 2, 3, 4].map((count) => callToTalkIn(target, relays, calls.slice(0, count)));
  expect(chosen).toEqual([undefined, 'theirs', 'group', 'own']);
});

test('a console that cannot talk is told what to do', () => {
  expect(talkObstacle({ pcmTalk: true }, true)).toBe('');
  expect(talkObstacle({ pcmTalk: true }, false)).toContain('HTTPS');
  expect(talkObstacle({ pcmTalk: false, pcmTalkAdvice: 'Install it.' }, true)).toBe('Listening only. Install it.');
});

test('the time warning says how long is left', () => {
  expect(pressInWords({ state: 'granted', secondsLeft: 3 }, 'Fire 1').words).toContain('within 3 s');
});
