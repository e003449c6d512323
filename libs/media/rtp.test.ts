import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeRtp, encodeRtp } from './rtp.js';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const PACKET = { payloadType: 96, marker: true, sequence: 1, timestamp: 320, ssrc: 0xfedcba98, payload: hex('aabb') };
const REST = 'e0 0001 00000140 fedcba98';

test('the header is laid out as in RFC 3550, and counters wrap', () => {
  expect(encodeRtp({ ...PACKET, sequence: 2 ** 16 + 1, timestamp: 2 ** 32 + 320 })).toEqual(hex(`80 ${REST} aabb`));
});

test('contributing sources, an extension and padding are skipped', () => {
  const bytes = hex(`b2 ${REST} 11111111 22222222 bede0001 33333333 aabb 000003`);
  expect(decodeRtp(bytes)).toEqual({ ok: true, packet: PACKET });
});

test.each([
  ['TRUNCATED', '80 e0'],
  ['TRUNCATED', `81 ${REST} aabb`],
  ['TRUNCATED', `90 ${REST} bede`],
  ['TRUNCATED', `90 ${REST} bede0002 33333333`],
  ['WRONG_VERSION', `40 ${REST}`],
  ['RTCP', '80cc0002 22222222 4d435054'],
  ['BAD_PADDING', `a0 ${REST} aa00`],
  ['BAD_PADDING', `a0 ${REST} aa03`],
])('%s is the problem of %s', (problem, text) => {
  expect(decodeRtp(hex(text))).toEqual({ ok: false, problem });
});

test('no datagram makes it throw', () => {
  fc.assert(
    fc.property(fc.uint8Array({ size: 'medium' }), (bytes) => {
      expect(decodeRtp(Buffer.from(bytes))).toHaveProperty('ok');
    }),
  );
});
