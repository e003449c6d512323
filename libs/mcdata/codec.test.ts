import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { C, carrier, lve, M, octets, R, T } from '../../test/support/mcdata.js';
import { encode } from '../monp/encode.js';
import { decodeMcdata, describeMcdataError, encodeMcdata, salvageMcdata } from './codec.js';
import { contentOf } from './content.js';

const seed = 8809;
const [a, b, g] = ['sip:a@x.org', 'sip:b@x.org', 'sip:g@x.org'];
const [A, B, G] = [a, b, g].map(lve);
const ids = {
  dateAndTime: 1_800_000_000,
  conversationId: '11111111-1111-4111-8111-111111111111',
  messageId: '22222222-2222-4222-8222-222222222222',
};
const HEAD = `15 07 ${T} 01 ${C} ${M} ${A}`;
const message = (fields, ...payloads) => ({
  ...{ type: 'SDS_OFF_NETWORK_MESSAGE', ...ids, senderId: a, numberOfPayloads: payloads.length, payloads },
  ...fields,
});
const report = (disposition, fields = {}) => ({ type: 'SDS_OFF_NETWORK_NOTIFICATION', disposition, ...ids, ...fields });
const alert = (type, fields = {}) => ({
  type: `GROUP_EMERGENCY_ALERT${type}`,
  groupId: g,
  originatingUserId: a,
  ...fields,
});
const HI = { type: 'TEXT', text: 'Hi' };
const at = (latitude, longitude) => ({ type: 'LOCATION', latitude, longitude });
const read = (hex: string) => decodeMcdata(carrier(hex));
const nearly = (value) =>
  JSON.parse(JSON.stringify(value), (key, each) => (/^l(at|ong)itude$/.test(key) ? expect.closeTo(each, 4) : each));

/** Model-derived: no radio or 3GPP document is their source. */
const VECTORS: [string, number, object][] = [
  [`${HEAD} 7b ${G} 78 0003 01 4869`, 73, message({ groupId: g }, HI)],
  [`${HEAD} 83 7c ${B} 78 0003 01 4869`, 74, message({ dispositionRequest: 'DELIVERY_AND_READ', recipientId: b }, HI)],
  [
    `15 07 ${T} 01 ${C} ${R} ${B} 21 ${M} 81 7c ${A} 78 0005 0a 006a 4f4b`,
    93,
    message(
      {
        messageId: '33333333-3333-4333-8333-333333333333',
        senderId: b,
        inReplyTo: ids.messageId,
        dispositionRequest: 'DELIVERY',
        recipientId: a,
      },
      { type: 'CODED_TEXT', charset: 106, text: 'OK' },
    ),
  ],
  [
    `15 07 ${T} 02 ${C} ${M} ${A} 7b ${G} 78 0007 05 b026e2 6b87e7 78 0003 08 0019`,
    83,
    message({ groupId: g }, at(-33.8568, 151.2153), { type: 'LOCATION_ALTITUDE', metres: 25 }),
  ],
  [`${HEAD} 7b ${G} 78 0007 05 39de7c cb589c`, 77, message({ groupId: g }, at(40.6892, -74.0445))],
  [`${HEAD} 7b ${G} 78 0003 06 0002`, 73, message({ groupId: g }, { type: 'ENHANCED_STATUS', status: 2 })],
  [
    `${HEAD} 22 01 7c ${B} 78 0003 02 cafe`,
    75,
    message({ applicationId: 1, recipientId: b }, { type: 'BINARY', hex: 'cafe' }),
  ],
  [`15 08 02 ${T} ${C} ${M} ${B}`, 53, report('DELIVERED', { senderId: b })],
  [`15 08 04 ${T} ${C} ${M} ${B} 22 01`, 55, report('DELIVERED_AND_READ', { senderId: b, applicationId: 1 })],
  [`15 11 ${G} ${A} 7f 0004 46697265`, 35, alert('', { organizationName: 'Fire' })],
  [`15 12 ${G} ${A} ${B}`, 41, alert('_ACK', { sendingUserId: b })],
  [`15 13 ${G} ${A}`, 28, alert('_CANCEL')],
];

test.each(VECTORS)('vector %# reads and writes', (hex, size, expected) => {
  expect(octets(hex)).toHaveLength(size);
  expect(read(hex)).toEqual({ ok: true, message: nearly(expected) });
  expect(encode(encodeMcdata(expected), 'standard')).toEqual(octets(hex));
});

test.each([
  ['a tagged sender of a report', `15 08 03 ${T} ${C} ${M} 51 ${B}`, report('READ', { senderId: b })],
  ['a report with no sender', `15 08 03 ${T} ${C} ${M} 22 07`, report('READ', { applicationId: 7 })],
  ['an alert with no organization', `15 11 ${G} ${A}`, alert('')],
  ['an empty organization', `15 11 ${G} ${A} 0000 7e 0001 ff`, alert('', { userLocationHex: 'ff' })],
  [
    "MCPTT's layout of an alert",
    `15 11 ${G} ${A} ${lve('Fire')} 78 0001 ff`,
    alert('', { organizationName: 'Fire', userLocationHex: 'ff' }),
  ],
  ['an alert whose location is cut short', `15 11 ${G} ${A} 7e 0009 ff`, alert('')],
  ['a cancel that names its sender', `15 13 ${G} ${A} ${B}`, alert('_CANCEL', { sendingUserId: b })],
  ['unknown IEs, and any order', `${HEAD} 78 0003 01 4869 30 01 00 9f 7b ${G}`, message({ groupId: g }, HI)],
  ['a location of the wrong size', `${HEAD} 78 0002 05 01`, message({}, { type: 'MALFORMED', hex: '0501' })],
])('tolerates %s', (_, hex, expected) => {
  expect(read(hex)).toEqual({ ok: true, message: expected });
});

test.each([
  [`15 47 ${HEAD.slice(6)} 78 0003 01 4869`, 'SDS_OFF_NETWORK_MESSAGE is protected'],
  [`15 91 ${G} ${A}`, 'GROUP_EMERGENCY_ALERT is protected'],
  [`${HEAD} 23 ${'00'.repeat(31)} 78 0003 01 4869`, 'is protected'],
  [`${HEAD} 7a 0001 00 78 0003 01 4869`, 'is protected'],
  [`${HEAD} 78 0009 01 4869`, 'fewer payloads than it counts'],
  [`${HEAD} 78 0003 0b 4869`, 'payloads of SDS_OFF_NETWORK_MESSAGE at offset 53 has a reserved value'],
  [`${HEAD} 84 78 0003 01 4869`, 'dispositionRequest of SDS_OFF_NETWORK_MESSAGE at offset 53 has a reserved value'],
  [`15 07 ${T} 01 ${C} 22`, 'messageId of SDS_OFF_NETWORK_MESSAGE at offset 24 runs past the end'],
  ['15 01 00', 'the message type at offset 1 is reserved'],
])('refuses datagram %#, and names the cause', (hex, cause) => {
  expect(describeMcdataError(read(hex).error)).toContain(cause);
});

describe('what a message says', () => {
  const content = (payloadHex: string, listed: number[] = []) =>
    contentOf(read(`${HEAD} 78 ${(payloadHex.length / 2).toString(16).padStart(4, '0')} ${payloadHex}`).message, (id) =>
      listed.includes(id),
    );

  test.each([
    ['0a0004e9', 'é'],
    ['0a03f5004f004b', 'OK'],
    ['0a03f7fffe4f004b00', 'OK'],
    ['014f4b00', 'OK'],
    ['01ff', '\ufffd'],
  ])('the text of %s is %s', (hex, text) => expect(content(hex)).toEqual({ text }));

  test('a status is read in whichever coding is listed', () => {
    const readings = [content('063132', [12]), content('063132', [12, 0x3132]), content('0637'), content('0607')];
    expect(readings.map(({ status }) => status)).toEqual([12, 0x3132, 7, 7]);
  });

  test('a message for an application says nothing', () => {
    expect(contentOf(read(`${HEAD} 22 01 78 0003 01 4869`).message)).toEqual({});
  });
});

describe('properties', () => {
  const text = fc.string({ minLength: 1, unit: 'binary' });
  const hex = fc.uint8Array({ minLength: 1 }).map((each) => Buffer.from(each).toString('hex'));
  const typed = (type: string, fields: object, optional = {}) =>
    fc.record({ type: fc.constant(type), ...fields, ...optional }, { requiredKeys: ['type', ...Object.keys(fields)] });
  const payload = fc.oneof(
    ...['TEXT', 'HYPERLINKS', 'FILEURL', 'LOCATION_TIMESTAMP'].map((type) => typed(type, { text })),
    ...['BINARY', 'INTERWORKING'].map((type) => typed(type, { hex })),
    typed('CODED_TEXT', { charset: fc.constant(106), text }),
    typed('LOCATION', {
      latitude: fc.integer({ min: 1 - 2 ** 23, max: 2 ** 23 - 1 }).map((steps) => (steps * 90) / 2 ** 23),
      longitude: fc.integer({ min: -(2 ** 23), max: 2 ** 23 - 1 }).map((steps) => (steps * 360) / 2 ** 24),
    }),
    typed('LOCATION_ALTITUDE', { metres: fc.integer({ min: -32_767, max: 32_767 }) }),
    typed('ENHANCED_STATUS', { status: fc.nat(0xffff) }),
  );
  const common = { dateAndTime: fc.nat(2 ** 40 - 1), conversationId: fc.uuid(), messageId: fc.uuid() };
  const application = { applicationId: fc.nat(255), extendedApplicationIdHex: hex };
  const whose = { groupId: text, originatingUserId: text };
  const messages = fc.oneof(
    typed(
      'SDS_OFF_NETWORK_MESSAGE',
      { ...common, senderId: text, payloads: fc.array(payload, { minLength: 1 }) },
      {
        ...application,
        inReplyTo: fc.uuid(),
        groupId: text,
        recipientId: text,
        userLocationHex: hex,
        dispositionRequest: fc.constantFrom('DELIVERY', 'READ', 'DELIVERY_AND_READ'),
      },
    ).map((each) => ({ ...each, numberOfPayloads: each.payloads.length })),
    typed(
      'SDS_OFF_NETWORK_NOTIFICATION',
      { ...common, disposition: fc.constantFrom('UNDELIVERED', 'DELIVERED', 'READ') },
      { ...application, senderId: text },
    ),
    typed('GROUP_EMERGENCY_ALERT', whose, { organizationName: text, userLocationHex: hex }),
    typed('GROUP_EMERGENCY_ALERT_CANCEL', whose, { sendingUserId: text }),
    typed('GROUP_EMERGENCY_ALERT_CANCEL_ACK', { ...whose, sendingUserId: text }),
  );

  test('every message reads back as it was written', () => {
    const withoutDigits = (value) =>
      JSON.parse(JSON.stringify(value, (key, each) => (key === 'asDigits' ? undefined : each)));
    fc.assert(
      fc.property(
        messages,
        (each) => void expect(withoutDigits(decodeMcdata(encodeMcdata(each)).message)).toEqual(each),
      ),
      { seed, numRuns: 1000 },
    );
  });

  test('the ends of the earth are written in range', () => {
    const written = (latitude, longitude) => encodeMcdata(message({}, at(latitude, longitude))).payloadHex.slice(-12);
    expect([written(90, 180), written(-90, -180)]).toEqual(['7fffff800000', 'ffffff800000']);
    expect(() => written(90.1, 0)).toThrow('payloads must be');
  });

  test('no mutation of a datagram throws', () => {
    const edits = fc.array(fc.tuple(fc.nat(100), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const property = fc.property(fc.constantFrom(...VECTORS), edits, fc.nat(120), ([hex], changes, length) => {
      const bytes = octets(hex).subarray(1, 2 + length);
      for (const [offset, octet] of changes) bytes[offset % bytes.length] = octet;
      const decoded = decodeMcdata({ type: 'MCDATA_MESSAGE_CARRIER', payloadHex: bytes.toString('hex') });
      salvageMcdata(bytes);
      if (!decoded.ok) expect(describeMcdataError(decoded.error)).toMatch(/^MCData: \w/);
      else if ('payloads' in decoded.message) expect(contentOf(decoded.message)).toBeTypeOf('object');
    });
    fc.assert(property, { seed, numRuns: 20_000 });
  });
});
