import { expect, test, vi } from 'vitest';
import type { Message } from '../../../libs/monp/messages.js';
import { ENGINE_7, FIRE_1, FIRE_2 } from '../../../test/support/raw-radio.js';
import { startEngine, useLimits } from '../../../test/support/relay-engine.js';

useLimits({ broadcasts: 2 });

const groupId = FIRE_2.id;
const broadcast = (callId: number): Message => ({
  type: 'GROUP_CALL_BROADCAST',
  callType: 'BROADCAST_GROUP_CALL',
  callId,
  groupId,
  originatingUserId: ENGINE_7,
  sdp: 'v=0\r\n',
});

test("a radio's broadcast is one routine call until it falls silent, and the control room cannot end it", async () => {
  const { hear, shown, events, command } = startEngine();
  for (const callId of [1, 1]) hear(broadcast(callId));
  expect(shown()).toMatchObject([{ callType: 'CALL_TYPE_BROADCAST', startedBy: ENGINE_7, priority: undefined }]);
  expect(await command({ endBroadcast: { groupId, callId: shown()[0].id } })).toBe('REFUSAL_REASON_WRONG_STATE');
  vi.advanceTimersByTime(31_000);
  expect(events()).toMatchObject([
    { kind: 'callStarted', urgent: false },
    { kind: 'callEnded', urgent: false, value: { cause: 'CAUSE_SILENCE' } },
  ]);
});

test("the control room's broadcast outlives a restart, and ends at its time limit", async () => {
  const before = startEngine();
  await before.command({ startBroadcast: { groupId } });
  expect(await before.command({ endBroadcast: { groupId, callId: 'another' } })).toBe('REFUSAL_REASON_CHANGED');
  const records = before.stop();
  const { restore, sent, events } = startEngine();
  restore(records);
  vi.advanceTimersByTime(300_000);
  expect(new Set(sent())).toEqual(new Set(['GROUP_CALL_BROADCAST', 'GROUP_CALL_BROADCAST_END']));
  expect(events()).toMatchObject([{ value: { cause: 'CAUSE_TIME_LIMIT' } }]);
});

test('a broadcast past the limit is reported and not kept', () => {
  const { hear, shown, events } = startEngine();
  for (const callId of [1, 2, 2, 3]) hear(broadcast(callId));
  expect(shown()).toHaveLength(2);
  expect(events().map(({ kind }) => kind)).toEqual(['callStarted', 'callStarted', 'unreadableDatagram']);
});

test('stored state is dropped if its group has changed its service', async () => {
  const before = startEngine({ groups: [FIRE_1] });
  await before.command({ startBroadcast: { groupId: FIRE_1.id } });
  const records = before.stop();
  const { restore, shown } = startEngine({ groups: [{ ...FIRE_1, service: 'mcvideo' }] });
  restore(records);
  expect([records.length, shown()]).toEqual([1, []]);
});

test("a group's authorisation overrides the relay's", async () => {
  const open = { ...FIRE_2, profile: 'standard', authorisation: { emergencyAlert: true } };
  const { command } = startEngine({ authorisation: { emergencyAlert: false }, groups: [FIRE_1, open] });
  expect(await command({ raiseAlert: { groupId: FIRE_1.id } })).toBe('REFUSAL_REASON_FORBIDDEN');
  expect(await command({ raiseAlert: { groupId } })).toBe('done');
});
