import { expect, test, vi } from 'vitest';
import type { Message } from '../../../libs/monp/messages.js';
import { ENGINE_7, emergencyAnnouncement, FIRE_1, FIRE_2, privateRequest } from '../../../test/support/raw-radio.js';
import { startEngine } from '../../../test/support/relay-engine.js';

const BOTH = { groups: [FIRE_1, FIRE_2] };
const ON_FIRE_1 = { profile: 'standard', groupAddress: FIRE_1.address } as const;
const EMERGENCY = { callType: 'EMERGENCY_PRIVATE_CALL' };
const mcdata = (payloadHex: string): Message => ({ type: 'MCDATA_MESSAGE_CARRIER', payloadHex });

function startWithMcdata() {
  const { hear, events } = startEngine(BOTH);
  return { hear, events: () => events().filter(({ kind }) => kind === 'mcdataHeard') };
}

test('an MCData carrier becomes an event with its source and payload, cut short if it is long', () => {
  const { hear, events } = startWithMcdata();
  hear(mcdata('0102'), ON_FIRE_1);
  hear(mcdata('ab'.repeat(5000)), { profile: 'standard' });
  expect(events()).toMatchObject([
    { kind: 'mcdataHeard', groupId: FIRE_1.id, value: { source: '127.0.0.2', payload: Buffer.of(1, 2), length: 2 } },
    { kind: 'mcdataHeard', groupId: '', value: { payload: Buffer.alloc(4096, 0xab), length: 5000 } },
  ]);
});

test('MCData is limited for each source and for all of them, minute by minute', () => {
  const { hear, events } = startWithMcdata();
  for (let n = 0; n < 30; n++) hear(mcdata('01'), ON_FIRE_1);
  expect(events()).toHaveLength(20);
  for (let n = 0; n < 256; n++) hear(mcdata('01'), { ...ON_FIRE_1, source: `127.0.1.${n}` });
  expect(events()).toHaveLength(20 + 249);
  vi.advanceTimersByTime(60_000);
  hear(mcdata('01'), ON_FIRE_1);
  expect(events()).toHaveLength(20 + 249 + 1);
});

test.each([
  [FIRE_1.id, { kind: 'unreadableDatagram', value: { hint: { value: 'PROFILE_REL13_DRAFT' } } }],
  ['sip:elsewhere@example.org', { kind: 'mcdataHeard' }],
])('a draft PRIORITY ENDED for %s on a standard address is not MCData if the group is served', (groupId, event) => {
  const { hear, events } = startEngine(BOTH);
  const ended = emergencyAnnouncement(FIRE_2, { type: 'GROUP_CALL_PRIORITY_ENDED', groupId });
  hear(ended, { ...ON_FIRE_1, profile: 'rel13-draft' });
  expect(events()).toMatchObject([event]);
});

test.each([
  ['standard', 'rel13-draft', 'PROFILE_REL13_DRAFT'],
  ['rel13-draft', 'standard', 'PROFILE_STANDARD'],
] as const)(
  'each emergency request of a %s radio that speaks %s is reported once, urgently',
  (set, profile, readableAs) => {
    const { hear, events, sent } = startEngine({ ...BOTH, radios: [{ id: ENGINE_7, profile: set }] });
    hear(privateRequest(), { profile });
    for (const callId of [8, 8, 9]) hear(privateRequest({ ...EMERGENCY, callId }), { profile });
    const urgent = { urgent: true, userId: ENGINE_7, value: { hint: readableAs && { value: readableAs } } };
    expect(events()).toMatchObject([
      { urgent: false, value: { hint: readableAs && { value: readableAs } } },
      urgent,
      urgent,
    ]);
    expect(sent()).toEqual([]);
  },
);

test('an emergency request that is too large to keep is still reported', () => {
  const { hear, events } = startEngine();
  hear(privateRequest({ ...EMERGENCY, sdp: 'x'.repeat(9000) }));
  expect(events()).toMatchObject([{ urgent: true, userId: ENGINE_7, kind: 'unreadableDatagram' }]);
});

test('an emergency in the wrong service is reported, and a video push is dropped', () => {
  const { hear, events } = startEngine({ groups: [{ ...FIRE_1, service: 'mcvideo' }] });
  hear({ type: 'MCVIDEO_MESSAGE_CARRIER', inner: { type: 'VIDEO_PUSH_TRYING_RESPONSE', callId: 1 } }, ON_FIRE_1);
  hear(emergencyAnnouncement(FIRE_1), ON_FIRE_1);
  expect(events()).toMatchObject([{ urgent: true, value: { problem: expect.stringContaining('set to mcvideo') } }]);
});
