import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { frameOctets, isFrame, NO_DATA, speechBits } from './frame.js';
import { decodePayload, encodePayload } from './payload.js';

const bits = (text: string) =>
  Buffer.from(
    text
      .replaceAll(' ', '')
      .match(/.{8}/g)!
      .map((octet) => parseInt(octet, 2)),
  );

/** Every speech bit is 1. */
function frameOf(type: number): Buffer {
  const header = (type << 3) | 4;
  const speech = '1'.repeat(speechBits(header)!).padEnd(8 * (frameOctets(header)! - 1), '0');
  return bits(header.toString(2).padStart(8, '0') + speech);
}

test('several frames are packed as in the example of RFC 4867 4.3.5.2', () => {
  const payload = { requestedMode: 1, frames: [frameOf(0), frameOf(9), NO_DATA, frameOf(1)] };
  const bytes = bits(`0001 100001 110011 111111 000011 ${'1'.repeat(132 + 40 + 177)} 0000000`);
  expect(encodePayload(payload, 'bandwidthEfficient')).toEqual(bytes);
  expect(decodePayload(bytes, 'bandwidthEfficient')).toEqual({ ok: true, payload });
});

test('octet-aligned frames follow a table of whole octets', () => {
  const frames = [frameOf(2), frameOf(9)];
  expect(encodePayload({ frames }, 'octetAligned')).toEqual(
    Buffer.concat([Buffer.of(0xf0, 0x94, 0x4c), ...frames.map((frame) => frame.subarray(1))]),
  );
});

describe.each([
  ['bandwidthEfficient', 'octetAligned', [18, 24, 33, 37, 41, 47, 51, 59, 61, 7]],
  ['octetAligned', 'bandwidthEfficient', [19, 25, 34, 38, 42, 48, 52, 60, 62, 7]],
] as const)('%s', (mode, otherMode, lengths) => {
  test('a payload of one frame has the length of its type', () => {
    expect(lengths.map((_, type) => encodePayload({ frames: [frameOf(type)] }, mode).length)).toEqual(lengths);
  });

  test('any frames come back as they were', () => {
    const types = fc.array(fc.constantFrom(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 14, 15), { minLength: 1, maxLength: 12 });
    fc.assert(
      fc.property(types, fc.uint8Array({ minLength: 61, maxLength: 61 }), (chosen, noise) => {
        const frames = chosen.map((type) =>
          Buffer.from(frameOf(type).map((octet, at) => (at ? octet & noise[at]! : octet))),
        );
        expect(decodePayload(encodePayload({ frames }, mode), mode)).toEqual({ ok: true, payload: { frames } });
      }),
    );
  });

  test('one that is cut short, too long, endless or of the other mode is refused', () => {
    const bytes = encodePayload({ frames: [frameOf(8)] }, mode);
    const wrong = [
      bytes.subarray(0, -1),
      Buffer.concat([bytes, Buffer.of(0)]),
      Buffer.alloc(0),
      Buffer.alloc(99, 0xff),
    ];
    expect([...wrong.map((each) => decodePayload(each, mode).ok), decodePayload(bytes, otherMode).ok]).not.toContain(
      true,
    );
    const reserved = encodePayload({ frames: [Buffer.of(10 << 3)] }, mode);
    expect(decodePayload(reserved, mode)).toEqual({ ok: false, problem: 'RESERVED_FRAME_TYPE' });
  });

  test('any bytes give frames or a problem', () => {
    fc.assert(
      fc.property(fc.uint8Array({ size: 'medium' }), (bytes) => {
        const reading = decodePayload(Buffer.from(bytes), mode);
        expect(!reading.ok || reading.payload.frames.every(isFrame)).toBe(true);
      }),
    );
  });
});
