import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decode, describeDecodeError } from './decode.js';
import { encode, IEI_SPELLINGS } from './encode.js';
import { LAYOUTS } from './layouts.js';
import { MAX_TIME, PROFILES } from './messages.js';

const seed = 8809;

// Every message, restated without the layout table so that the table is not checked against itself.

const uint16 = fc.integer({ min: 0, max: 0xffff });
const time = fc.integer({ min: 0, max: MAX_TIME });
const text = fc.oneof(fc.string({ minLength: 1, unit: 'binary' }), fc.string({ minLength: 250, maxLength: 260 }));
const hex = fc.uint8Array({ minLength: 1 }).map((octets) => Buffer.from(octets).toString('hex'));
const flag = fc.constant(true);
const callType = fc.constantFrom(
  'BASIC_GROUP_CALL',
  'BROADCAST_GROUP_CALL',
  'EMERGENCY_GROUP_CALL',
  'IMMINENT_PERIL_GROUP_CALL',
  'PRIVATE_CALL',
  'EMERGENCY_PRIVATE_CALL',
);
const reason = fc.constantFrom('REJECT', 'MEDIA_FAILURE', 'BUSY', 'E2E_SECURITY_CONTEXT_FAILURE', 'FAILED');
const videoInformation = fc.record({ sourceType: fc.constantFrom('USER_ID', 'GROUP_ID'), sourceId: text });

const call = { callId: uint16, groupId: text, originatingUserId: text };
const end = { ...call, lastCallTypeChangeTime: time, lastUserToChangeCallType: text };
const announcement = { ...end, callType, refreshInterval: uint16, callStartTime: time, sdp: text };
const flags = { confirmMode: flag, probeResponse: flag };
const parties = { callId: uint16, callerId: text, calleeId: text };
const setup = { ...parties, commencementMode: fc.constantFrom('AUTOMATIC', 'MANUAL'), callType, sdp: text };
const alert = { groupId: text, originatingUserId: text };
const location = { userLocationHex: hex };
const push = { callId: uint16, requesterId: text, callOriginatorId: text };

/** Type: [smallest legal size, mandatory fields, optional fields]. */
const common = {
  GROUP_CALL_PROBE: [4, { groupId: text }],
  GROUP_CALL_ANNOUNCEMENT: [28, announcement, flags],
  GROUP_CALL_ACCEPT: [10, { callId: uint16, callType, groupId: text, sendingUserId: text }],
  GROUP_CALL_EMERGENCY_END: [17, end],
  GROUP_CALL_IMMINENT_PERIL_END: [17, end],
  GROUP_CALL_BROADCAST: [13, { ...call, callType, sdp: text }],
  GROUP_CALL_BROADCAST_END: [9, call],
  PRIVATE_CALL_SETUP_REQUEST: [14, setup, location],
  PRIVATE_CALL_RINGING: [9, parties],
  PRIVATE_CALL_ACCEPT: [12, { ...parties, sdp: text }],
  PRIVATE_CALL_REJECT: [10, { ...parties, reason }],
  PRIVATE_CALL_RELEASE: [9, parties],
  PRIVATE_CALL_RELEASE_ACK: [9, parties],
  PRIVATE_CALL_ACCEPT_ACK: [9, parties],
  GROUP_EMERGENCY_ALERT: [10, { ...alert, organizationName: text }, location],
  GROUP_EMERGENCY_ALERT_ACK: [10, { ...alert, sendingUserId: text }],
  GROUP_EMERGENCY_ALERT_CANCEL: [10, { ...alert, sendingUserId: text }],
  GROUP_EMERGENCY_ALERT_CANCEL_ACK: [10, { ...alert, sendingUserId: text }],
};
const mcptt = {
  ...common,
  PRIVATE_EMERGENCY_CALL_CANCEL: [9, parties],
  PRIVATE_EMERGENCY_CALL_CANCEL_ACK: [9, parties],
};
const standard = { ...mcptt, MCDATA_MESSAGE_CARRIER: [2, { payloadHex: hex }] };
const draft = {
  ...mcptt,
  GROUP_CALL_ANNOUNCEMENT: [28, announcement, { ...flags, priorityId: uint16 }],
  GROUP_CALL_EMERGENCY_END: [19, { ...end, priorityId: uint16 }],
  GROUP_CALL_IMMINENT_PERIL_END: [19, { ...end, priorityId: uint16 }],
  PRIVATE_CALL_SETUP_REQUEST: [15, { ...setup, useFloorControl: fc.boolean() }, location],
  PRIVATE_CALL_ACCEPT: [13, { ...parties, useFloorControl: fc.boolean(), sdp: text }],
  PRIVATE_CALL_REJECT: [12, { ...parties, reason: fc.constantFrom('REJECT', 'NO_ANSWER', 'BUSY') }],
  GROUP_CALL_PRIORITY_ENDED: [18, { ...end, callType }, { priorityId: uint16 }],
};
const mcvideo = {
  ...common,
  PRIVATE_REMOTE_VIDEO_PUSH_REQUEST: [12, { ...push, recipientUserId: text }, { videoInformation }],
  GROUP_REMOTE_VIDEO_PUSH_REQUEST: [12, { ...push, recipientGroupId: text }, { videoInformation }],
  VIDEO_PUSH_TRYING_RESPONSE: [3, { callId: uint16 }],
  NOTIFY_VIDEO_PUSH: [
    10,
    { callId: uint16, result: fc.constantFrom('SUCCESS', 'FAILURE'), notifierId: text, notificationRecipientId: text },
    { recipientUserId: text, recipientGroupId: text, reason },
  ],
};

function casesOf(profile, messages, carrier?) {
  const wrap = (inner) => (carrier ? { type: carrier, inner } : inner);
  const shortest = (values) => (values === text ? fc.constant('a') : values === hex ? fc.constant('00') : values);
  return Object.entries(messages).map(([type, [size, mandatory, optional]]) => {
    const required = { type: fc.constant(type), ...mandatory };
    return {
      title: `${carrier ? 'MCVideo' : profile} ${type}`,
      profile,
      size: carrier ? size + 1 : size,
      any: fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required) }).map(wrap),
      smallest: fc.record(Object.fromEntries(Object.entries(required).map(([k, v]) => [k, shortest(v)]))).map(wrap),
    };
  });
}

const cases = [
  ...casesOf('standard', standard),
  ...casesOf('rel13-draft', draft),
  ...casesOf('standard', mcvideo, 'MCVIDEO_MESSAGE_CARRIER'),
];

it('the tables hold exactly the messages tested here', () => {
  const types = (table) => new Set(table.byType.keys());
  expect(types(LAYOUTS.standard)).toEqual(new Set([...Object.keys(standard), 'MCVIDEO_MESSAGE_CARRIER']));
  expect(types(LAYOUTS['rel13-draft'])).toEqual(new Set(Object.keys(draft)));
  expect(types(LAYOUTS.standard.byType.get('MCVIDEO_MESSAGE_CARRIER').carries)).toEqual(new Set(Object.keys(mcvideo)));
});

for (const { title, profile, size, any, smallest } of cases) {
  describe(title, () => {
    it(`is ${size} octets at its smallest, and truncated at any less`, () => {
      const [message] = fc.sample(smallest, { seed, numRuns: 1 });
      const bytes = encode(message, profile);
      expect(bytes).toHaveLength(size);
      expect(decode(bytes, profile)).toEqual({ ok: true, message });
      for (let length = 1; length < size; length++) {
        expect(decode(bytes.subarray(0, length), profile).error.code).toBe('truncated');
      }
    });

    it.each(IEI_SPELLINGS)('survives a round trip with %s IEIs', (ieis) => {
      const roundTrip = fc.property(any, (message) => {
        expect(decode(encode(message, profile, ieis), profile)).toEqual({ ok: true, message });
      });
      fc.assert(roundTrip, { seed, numRuns: 50 });
    });
  });
}

describe('any byte string gives a message that can be sent again or an error that can be told, and never throws', () => {
  const valid = fc.oneof(
    ...cases.map(({ profile, any, smallest }) => fc.oneof(any, smallest).map((message) => encode(message, profile))),
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  const ieis = fc.constantFrom(0x00, 0x01, 0x20, 0x4e, 0x50, 0x51, 0x52, 0x78, 0x79, 0x7a, 0x7b, 0x80, 0x81, 0x82);

  it.each([
    ['random', fc.uint8Array({ maxLength: 100, size: 'max' })],
    [
      'random after a known type',
      fc.tuple(fc.nat(22), fc.uint8Array()).map(([type, rest]) => Buffer.of(type, ...rest)),
    ],
    ['truncated', fc.tuple(valid, fc.nat()).map(([bytes, at]) => bytes.subarray(0, at % bytes.length))],
    ['extended', fc.tuple(valid, fc.array(ieis)).map(([bytes, tail]) => Buffer.of(...bytes, ...tail))],
    [
      'mutated',
      fc
        .tuple(valid, edits)
        .map(([bytes, changes]) => changes.reduce((all, [at, octet]) => all.with(at % all.length, octet), bytes)),
    ],
  ])('%s', (_, datagrams) => {
    const total = fc.property(datagrams, (bytes) => {
      for (const profile of PROFILES) {
        const decoded = decode(bytes, profile);
        if (decoded.ok) {
          expect(decode(encode(decoded.message, profile), profile)).toEqual(decoded);
        } else {
          expect(decoded.error.offset).toBeLessThanOrEqual(bytes.length);
          expect(describeDecodeError(decoded.error)).not.toContain('undefined');
        }
      }
    });
    fc.assert(total, { seed, numRuns: 2000 });
  });
});
