import { describe, expect, it } from 'vitest';
import { decode, describeDecodeError } from './decode.js';
import { MAX_TIME, PROFILES } from './messages.js';

const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const octet = (value) => value.toString(16).padStart(2, '0');
const messageOf = (hex, profile = 'standard') => {
  const decoded = decode(bytes(hex), profile);
  return decoded.ok ? decoded.message : expect.fail(describeDecodeError(decoded.error));
};
const errorOf = (hex, profile = 'standard') => decode(bytes(hex), profile).error;

// One-letter texts as LV-E.
const [A, B, G, S] = ['000161', '000162', '000167', '000173'];
const TIME = '0000000001';

const ALERT = `11 ${G} ${A} ${B}`;
const ANNOUNCEMENT = `02 1234 03 2710 ${TIME} ${TIME} ${G} ${S} ${A} ${B}`;
const DRAFT_SETUP = `08 1234 ${A} ${B} 00 06 01 ${S}`;
const DRAFT_REJECT = `0b 1234 ${A} ${B}`;
const PUSH = `16 93 1234 ${A} ${B} ${B}`;
const NOTIFY = `16 96 1234 01 ${A} ${B}`;

const alert = { type: 'GROUP_EMERGENCY_ALERT', groupId: 'g', originatingUserId: 'a', organizationName: 'b' };

describe('the type octet', () => {
  it.each(PROFILES)('an empty datagram is discarded in %s', (profile) => {
    expect(errorOf('', profile)).toStrictEqual({ code: 'empty', offset: 0 });
  });

  it.each([
    ['standard', 'standard', '', 1, 22],
    ['rel13-draft', 'rel13-draft', '', 1, 21],
    ['MCVideo', 'standard', '16', 129, 150],
  ])('every code outside the table of %s is reserved', (_, profile, carrier, first, last) => {
    for (let code = 0; code <= 255; code++) {
      const expected = code >= first && code <= last ? 'truncated' : 'reserved-type';
      expect(errorOf(carrier + octet(code), profile).code, `type ${code}`).toBe(expected);
    }
  });

  it('type 21 means what the configured profile says', () => {
    const hex = `15 1234 01 ${TIME} ${G} ${A} ${B}`;
    expect(messageOf(hex, 'rel13-draft').type).toBe('GROUP_CALL_PRIORITY_ENDED');
    expect(messageOf(hex, 'standard').type).toBe('MCDATA_MESSAGE_CARRIER');
  });
});

describe('mandatory IEs', () => {
  it.each([
    ['a missing IE', `11 ${G} ${A}`, 'organizationName', 7],
    ['a cut length', `11 ${G} 00`, 'originatingUserId', 4],
    ['a cut text', '11 0002 67', 'groupId', 1],
    ['a cut integer', '02 1234 03 2710 00000000', 'callStartTime', 6],
    ['a missing MCData payload', '15', 'payloadHex', 1],
    ['a missing MCVideo message', '16', 'inner', 1],
  ])('the message is discarded: %s', (_, hex, field, offset) => {
    expect(errorOf(hex)).toMatchObject({ code: 'truncated', field, offset });
  });

  it('an LV-E of length 0 discards the message', () => {
    expect(errorOf(`11 ${G} 0000 ${B}`)).toStrictEqual({
      code: 'empty-field',
      field: 'originatingUserId',
      messageType: 'GROUP_EMERGENCY_ALERT',
      offset: 4,
    });
  });

  it.each([
    ['callType', 'standard', `03 1234 00 ${G} ${A}`, 3],
    ['callType', 'rel13-draft', `03 1234 07 ${G} ${A}`, 3],
    ['commencementMode', 'standard', `08 1234 02 05 ${A} ${B} ${S}`, 3],
    ['reason', 'standard', `0b 1234 05 ${A} ${B}`, 3],
    ['useFloorControl', 'rel13-draft', `0a 1234 ${A} ${B} 02 ${S}`, 9],
    ['result', 'standard', `16 96 1234 02 ${A} ${B}`, 4],
  ])('a reserved %s discards the message in %s', (field, profile, hex, offset) => {
    expect(errorOf(hex, profile)).toMatchObject({ code: 'reserved-value', field, offset });
  });

  it('a fault inside a carrier names the inner message and counts from the start of the datagram', () => {
    expect(errorOf('16 81 0000')).toStrictEqual({
      code: 'empty-field',
      field: 'groupId',
      messageType: 'GROUP_CALL_PROBE',
      offset: 2,
    });
  });

  it('a time has all 40 bits', () => {
    expect(messageOf(`04 1234 ffffffffff ${B} ${G} ${A}`).lastCallTypeChangeTime).toBe(MAX_TIME);
  });
});

describe('text', () => {
  it('an invalid UTF-8 sequence becomes U+FFFD and the alert is kept', () => {
    expect(messageOf(`11 ${G} ${A} 0004 53fc64c3`)).toStrictEqual({ ...alert, organizationName: 'S\ufffdd\ufffd' });
  });

  it('a leading byte order mark is kept', () => {
    expect(messageOf('01 0004 efbbbf67').groupId).toBe('\ufeffg');
  });
});

describe('optional IEs', () => {
  it.each([
    ['80', '50', { confirmMode: true }],
    ['81', '51', { probeResponse: true }],
    ['82beef', '52beef', { priorityId: 0xbeef }],
  ])('%s and its decimal spelling %s mean the same', (hex, decimal, fields) => {
    const expected = { ...messageOf(ANNOUNCEMENT), ...fields };
    expect(messageOf(ANNOUNCEMENT + hex, 'rel13-draft')).toStrictEqual(expected);
    expect(messageOf(ANNOUNCEMENT + decimal, 'rel13-draft')).toStrictEqual(expected);
  });

  it.each(['78', '4e'])('a location under IEI %s is carried whatever it holds', (iei) => {
    expect(messageOf(`${ALERT} ${iei} 0002 ff00`)).toStrictEqual({ ...alert, userLocationHex: 'ff00' });
  });

  it('an alias is an unknown IEI in a message that does not define its IE', () => {
    expect(messageOf(`${ALERT} 50 04 780001aa 78 0001 bb`)).toStrictEqual({ ...alert, userLocationHex: 'bb' });
  });

  it('any order is accepted', () => {
    expect(messageOf(`${ANNOUNCEMENT} 82beef 81 80`, 'rel13-draft')).toMatchObject({
      confirmMode: true,
      probeResponse: true,
      priorityId: 0xbeef,
    });
  });

  it('of repeats the first is kept, in either spelling', () => {
    expect(messageOf(`${ALERT} 4e 0001 aa 78 0001 bb`).userLocationHex).toBe('aa');
    expect(messageOf(`${ANNOUNCEMENT} 820000 828081`, 'rel13-draft')).toStrictEqual({
      ...messageOf(ANNOUNCEMENT),
      priorityId: 0,
    });
  });

  it('a repeat is ignored even if its value is reserved', () => {
    expect(messageOf(`${NOTIFY} 2002 20ff`).inner.reason).toBe('BUSY');
  });

  it.each([
    ['reason', `${NOTIFY} 2005`, 11],
    ['videoInformation', `${PUSH} 79 02 ${A}`, 13],
  ])('a reserved value in %s discards the message', (field, hex, offset) => {
    expect(errorOf(hex)).toMatchObject({ code: 'reserved-value', field, offset });
  });

  it('an empty one is absent and parsing goes on', () => {
    expect(messageOf(`${ALERT} 78 0000`)).toStrictEqual(alert);
    expect(messageOf(`${NOTIFY} 7a 0000 2002`).inner).toStrictEqual({ ...messageOf(NOTIFY).inner, reason: 'BUSY' });
  });

  it.each([
    ['standard', ALERT, '78'],
    ['standard', ALERT, '78 00'],
    ['standard', ALERT, '78 0005 780001aa'],
    ['standard', PUSH, '79'],
    ['standard', PUSH, '79 02 0005 61'],
    ['standard', NOTIFY, '20'],
    ['rel13-draft', `${ANNOUNCEMENT} 81`, '82 80'],
  ])('one that runs past the end is absent and the message is kept (%s, case %#)', (profile, head, tail) => {
    expect(messageOf(head + tail, profile)).toStrictEqual(messageOf(head, profile));
  });
});

describe('unknown IEIs', () => {
  it.each(['83', 'ff', '00 01 80', '77 02 8080', '30 00', '78 0001 80', '7f 0002 8080', '7f 0000'])(
    '%s is skipped by the size that its IEI implies',
    (unknown) => {
      expect(messageOf(`${ANNOUNCEMENT} ${unknown} 81`)).toStrictEqual(messageOf(`${ANNOUNCEMENT} 81`));
    },
  );

  it.each(['30', '30 02 80', '7f', '7f 80', '7f 0100 80'])('%s runs past the end and the message is kept', (tail) => {
    expect(messageOf(`${ANNOUNCEMENT} 81 ${tail}`)).toStrictEqual(messageOf(`${ANNOUNCEMENT} 81`));
  });

  it('they are skipped in a message that has no optional IE', () => {
    expect(messageOf(`01 ${G} 80 30 01 00`)).toStrictEqual({ type: 'GROUP_CALL_PROBE', groupId: 'g' });
  });

  it('the Priority ID is one in standard', () => {
    expect(messageOf(`${ANNOUNCEMENT} 82beef`)).toStrictEqual(messageOf(ANNOUNCEMENT));
  });
});

describe('private calls in rel13-draft', () => {
  it('octets after the SDP of a setup request are its location', () => {
    expect(messageOf(`${DRAFT_SETUP} 0002 aabb`, 'rel13-draft').userLocationHex).toBe('aabb');
  });

  it.each(['', '00', '0000', '0003 aabb'])('the tail "%s" is no location and the request is kept', (tail) => {
    const request = messageOf(DRAFT_SETUP + tail, 'rel13-draft');
    expect(request.callType).toBe('EMERGENCY_PRIVATE_CALL');
    expect(request).not.toHaveProperty('userLocationHex');
  });

  it.each(['0001 03', '0002 0200', '0004 42555359'])('the reason %s is a plain rejection', (reason) => {
    expect(messageOf(DRAFT_REJECT + reason, 'rel13-draft').reason).toBe('REJECT');
  });

  it('an empty reason discards the message like any empty mandatory IE', () => {
    expect(errorOf(`${DRAFT_REJECT} 0000`, 'rel13-draft')).toMatchObject({ code: 'empty-field', field: 'reason' });
  });
});

describe('the wrong profile', () => {
  it('a datagram that parses only under the other profile says so', () => {
    expect(errorOf(DRAFT_SETUP, 'standard').readableAs).toBe('rel13-draft');
    expect(errorOf(`04 1234 ${TIME} ${B} ${G} ${A}`, 'rel13-draft').readableAs).toBe('standard');
  });

  it.each(PROFILES)('a datagram that parses under neither blames no profile in %s', (profile) => {
    expect(errorOf('01 00', profile)).not.toHaveProperty('readableAs');
  });
});

describe('the input', () => {
  it('a plain Uint8Array is read within its own bounds', () => {
    const memory = new Uint8Array(bytes(`ffff ${ALERT} 78 0001 aa`));
    expect(decode(memory.subarray(2, 12), 'standard')).toStrictEqual({ ok: true, message: alert });
  });
});

describe('an error in words', () => {
  it.each([
    ['', 'the datagram is empty'],
    ['63', 'the message type at offset 0 is reserved'],
    ['16 01', 'the message type inside MCVIDEO_MESSAGE_CARRIER at offset 1 is reserved'],
    ['01 0005 67', 'groupId of GROUP_CALL_PROBE at offset 1 runs past the end of the datagram'],
    ['01 0000', 'groupId of GROUP_CALL_PROBE at offset 1 is mandatory but empty'],
    ['03 1234 09', 'callType of GROUP_CALL_ACCEPT at offset 3 has a reserved value'],
    [
      `${DRAFT_REJECT} 000102`,
      'callerId of PRIVATE_CALL_REJECT at offset 4 runs past the end of the datagram; it parses under the rel13-draft profile',
    ],
  ])('"%s" is described as: %s', (hex, words) => {
    expect(describeDecodeError(errorOf(hex))).toBe(words);
  });
});
