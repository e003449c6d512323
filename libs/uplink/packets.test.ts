import { randomBytes } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Packer, Unpacker } from './packets.js';

test('texts of any length come out as they went in, however they are cut', () => {
  const text = fc.tuple(fc.uint8Array(), fc.nat(2000)).map(([motif, times]) => Buffer.concat(Array(times).fill(motif)));
  fc.assert(
    fc.property(fc.array(text), fc.integer({ min: 1, max: 100 }), (texts, packetOctets) => {
      const [packer, unpacker] = [new Packer(packetOctets), new Unpacker()];
      const out = texts.flatMap((each) => packer.pack(each)).flatMap((packet) => unpacker.unpack(packet) ?? []);
      expect(out.map((each) => each.toString('hex'))).toEqual(texts.map((each) => each.toString('hex')));
    }),
  );
});

test('what an earlier text said costs next to nothing', () => {
  const [packer, id] = [new Packer(), randomBytes(200)];
  packer.pack(id);
  packer.pack(randomBytes(8000));
  expect(packer.pack(id)[0].deflated.length).toBeLessThan(10);
});

test.each([
  ['is not deflate', { deflated: Buffer.of(0xff), continues: false }, 'invalid block type'],
  ['is empty', { deflated: Buffer.alloc(0), continues: true }, 'empty'],
  ['is too long', { deflated: Buffer.alloc(5 * 2 ** 20), continues: true }, 'longer than'],
  ['inflates too far', { deflated: deflateRawSync(Buffer.alloc(5 * 2 ** 20)), continues: false }, 'larger than'],
])('a packet that %s is refused', (_, packet, cause) => {
  expect(() => new Unpacker().unpack(packet)).toThrow(cause);
});
