import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { FloorMessage } from './messages.js';
import { asCarried, decodeFloor, encodeFloor } from './wire.js';

const A = { ssrc: 0x1111_1111, userId: 'sip:a@x.org' };
const B = { ssrc: 0x2222_2222, userId: 'sip:bo@x.org' };
const C = { ssrc: 0x3333_3333, userId: 'sip:c@x.org' };
const octets = (hex: string) => Buffer.from(hex.replaceAll(/\s/g, ''), 'hex');

/** Model-derived. tshark decodes each without error. */
const EXAMPLES: [FloorMessage, string][] = [
  [
    { type: 'FLOOR_REQUEST', ...B, priority: 5, indicator: 0x8400 },
    '80cc0008 22222222 4d435054 00020500 060c7369 703a626f 40782e6f 72670000 0d028400',
  ],
  [
    { type: 'FLOOR_TAKEN', ...A, indicator: 0x8400 },
    '82cc0009 11111111 4d435054 060b7369 703a6140 782e6f72 67000000 0d028400 0e061111 11110000',
  ],
  [
    {
      type: 'FLOOR_GRANTED',
      ssrc: A.ssrc,
      userId: B.userId,
      granteeSsrc: B.ssrc,
      priority: 5,
      duration: 30,
      queue: [{ ...C, priority: 3 }],
      indicator: 0x8400,
    },
    `81cc0013 11111111 4d435054 0102001e 0e062222 22220000 00020500 060c7369 703a626f 40782e6f
     72670000 07020001 0e063333 33330000 090b7369 703a6340 782e6f72 67000000 03020103 0d028400`,
  ],
  [
    { type: 'FLOOR_DENY', ssrc: A.ssrc, userId: B.userId, cause: 'busy' },
    '83cc0007 11111111 4d435054 02020001 060c7369 703a626f 40782e6f 72670000',
  ],
  [
    { type: 'FLOOR_RELEASE', ...A, indicator: 0x8000 },
    '84cc0007 11111111 4d435054 060b7369 703a6140 782e6f72 67000000 0d028000',
  ],
  [{ type: 'FLOOR_QUEUE_POSITION_REQUEST', ...C }, '88cc0006 33333333 4d435054 060b7369 703a6340 782e6f72 67000000'],
  [
    { type: 'FLOOR_QUEUE_POSITION_INFO', ...A, queuedSsrc: C.ssrc, queuedUserId: C.userId, position: 1, priority: 3 },
    `89cc000d 11111111 4d435054 060b7369 703a6140 782e6f72 67000000 0e063333 33330000 090b7369
     703a6340 782e6f72 67000000 03020103`,
  ],
];

const USER_A = '060b7369 703a6140 782e6f72 67000000';
function packet(first: string, fields: string): Buffer {
  const bytes = octets(`${first}cc0000 11111111 4d435054 ${fields}`);
  bytes.writeUInt16BE(bytes.length / 4 - 1, 2);
  return bytes;
}

describe('floor control messages', () => {
  it.each(EXAMPLES)('encodes and decodes $type', (message, hex) => {
    expect(encodeFloor(message)).toEqual(octets(hex));
    expect(decodeFloor(octets(hex))).toEqual([message]);
  });

  it('reads every message of a datagram, past those that are not for it, up to one that is cut short', () => {
    const foreign = [octets('80c90001 11111111'), packet('85', USER_A)];
    const datagram = Buffer.concat([...foreign, ...EXAMPLES.map(([, hex]) => octets(hex))]);
    expect(decodeFloor(datagram)).toEqual(EXAMPLES.map(([message]) => message));
    expect(decodeFloor(datagram.subarray(0, -1))).toHaveLength(EXAMPLES.length - 1);
  });

  it('takes fields in any order, skips unknown ones, and overlooks a request for an acknowledgement', () => {
    const request = packet('90', `0d021000 c8000201 02000000 63010100 ${USER_A} 00020700`);
    expect(decodeFloor(request)).toEqual([{ type: 'FLOOR_REQUEST', ...A, priority: 7, indicator: 0x1000 }]);
  });

  it('needs no field but the user ID', () => {
    expect(decodeFloor(packet('81', USER_A))).toEqual([{ type: 'FLOOR_GRANTED', ...A, priority: 0, queue: [] }]);
    expect(decodeFloor(packet('89', USER_A))).toMatchObject([{ queuedUserId: A.userId, position: 255 }]);
    expect(decodeFloor(packet('80', '00020700'))).toEqual([]);
  });

  it("does not take a waiting user's SSRC for the grantee's", () => {
    const granted = packet('81', `${USER_A} 07020001 0e063333 33330000 090b7369 703a6340 782e6f72 67000000 03020103`);
    expect(decodeFloor(granted)).toMatchObject([{ granteeSsrc: undefined, queue: [{ ...C, priority: 3 }] }]);
  });

  it('drops a message with a field that overruns it', () => {
    expect(decodeFloor(packet('84', `${USER_A} 0d090000`))).toEqual([]);
  });

  it('cuts a user ID to what its field holds, the same way every time', () => {
    const userId = asCarried('é'.repeat(200));
    expect(decodeFloor(encodeFloor({ type: 'FLOOR_TAKEN', ssrc: 1, userId }))).toMatchObject([{ userId }]);
  });

  it('never throws, and can send again whatever it has read', () => {
    const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
    fc.assert(
      fc.property(fc.constantFrom(...EXAMPLES), changes, ([, hex], changed) => {
        const bytes = octets(hex);
        for (const [at, value] of changed) bytes[at % bytes.length] = value;
        for (const message of decodeFloor(bytes)) expect(decodeFloor(encodeFloor(message))).toHaveLength(1);
      }),
      { numRuns: 2000 },
    );
  });
});
