import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { VECTORS } from '../../test/support/call-keys.js';
import { oracle } from '../../test/support/oracles.js';
import { encodeRtp } from './rtp.js';
import { Srtp } from './srtp.js';
import { decryptRtcp, decryptRtp, encryptRtcp, encryptRtp, ivOf, sessionKeyOf } from './srtp-cipher.js';

const hex = (text: string) => Buffer.from(text, 'hex');
const [there, back] = [0, 1].map(() => ({ key: randomBytes(16), salt: randomBytes(12) }));
const mki = 0x1234_5678;
const sender = () => new Srtp({ sending: there, receiving: back, mki });
const receiver = () => new Srtp({ sending: back, receiving: there, mki });
const rtp = (sequence: number, ssrc = 7) =>
  encodeRtp({ payloadType: 96, marker: false, sequence, timestamp: 0, ssrc, payload: Buffer.from('speech') });
const FLOOR = hex('88cc0006333333334d435054060b7369703a6340782e6f7267000000');

test('RFC 3711 B.3: the session key and salt', () => {
  const { masterKey, masterSalt, sessionKey, sessionSalt } = VECTORS.srtpKeyDerivation;
  const derived = sessionKeyOf({ key: hex(masterKey), salt: hex(masterSalt) }, 'rtp');
  expect(derived).toEqual({ key: hex(sessionKey), salt: hex(sessionSalt) });
});

test('RFC 7714 16.1 and 17: SRTP and SRTCP', () => {
  const { sessionKey, sessionSalt, rtp, rtcp } = VECTORS.srtpGcm;
  const key = { key: hex(sessionKey), salt: hex(sessionSalt) };
  const index = rtp.roc * 2 ** 16 + hex(rtp.plain).readUInt16BE(2);
  expect(ivOf(hex(rtp.plain).readUInt32BE(8), index, key)).toEqual(hex(rtp.iv));
  expect(encryptRtp(hex(rtp.plain), index, key)).toEqual(hex(rtp.protected));
  expect(decryptRtp(hex(rtp.protected), index, key)).toEqual(hex(rtp.plain));
  expect(encryptRtcp(hex(rtcp.plain), rtcp.index, key)).toEqual(hex(rtcp.protected));
  expect(decryptRtcp(hex(rtcp.protected), rtcp.index, key)).toEqual(hex(rtcp.plain));
});

test('libsrtp opens our packets, and we its, across a wrap of the sequence number', (context) => {
  const libsrtp = oracle(context, 'srtp2');
  const keys = [Buffer.concat([there.key, there.salt]), mki.toString(16)];
  const extended = hex('9160000200000000000000070000000911110001aabbccdd0102');
  const [speech, floor] = [
    [...[65_534, 65_535, 0, 1].map((sequence) => rtp(sequence)), extended],
    [FLOOR, FLOOR],
  ];
  const [ours, peer] = [sender(), receiver()];
  expect(libsrtp('open-rtp', ...keys, ...speech.map((packet) => ours.protectRtp(packet)))).toEqual(speech);
  expect(libsrtp('open-rtcp', ...keys, ...floor.map((packet) => ours.protectRtcp(packet)))).toEqual(floor);
  expect(libsrtp('protect-rtp', ...keys, ...speech).map((packet) => peer.openRtp(packet, 0))).toEqual(speech);
  expect(libsrtp('protect-rtcp', ...keys, ...floor).map((packet) => peer.openRtcp(packet))).toEqual(floor);
  expect(() => libsrtp('open-rtp', ...keys, peer.protectRtp(rtp(1)))).toThrow('srtp_unprotect');
});

test('a packet is taken once, in any order within the window', () => {
  const [ours, peer] = [sender(), receiver()];
  const packets = Array.from({ length: 200 }, (_, n) => ours.protectRtp(rtp(65_500 + n)));
  const taken = [40, 30, 30, 41, 40, 199, 72, 71].map((n) => peer.openRtp(packets[n], 0) !== undefined);
  expect(taken).toEqual([true, true, false, true, false, true, true, false]);
  const floor = ours.protectRtcp(FLOOR);
  expect([peer.openRtcp(floor), peer.openRtcp(floor)]).toEqual([FLOOR, undefined]);
});

test('a packet that is changed, cut short, clear or played back to its sender is dropped', () => {
  const [ours, peer] = [sender(), receiver()];
  for (const [plain, packet, open] of [
    [rtp(1), ours.protectRtp(rtp(1)), (end: Srtp, bytes: Buffer) => end.openRtp(bytes, 0)],
    [FLOOR, ours.protectRtcp(FLOOR), (end: Srtp, bytes: Buffer) => end.openRtcp(bytes)],
  ] as const) {
    const damaged = [...packet].flatMap((octet, at) => [
      packet.subarray(0, at),
      packet.subarray(at + 1),
      Buffer.from(packet.with(at, octet ^ 0x9f)),
    ]);
    expect([plain, ...damaged].filter((bytes) => open(peer, bytes))).toEqual([]);
    expect([open(ours, packet), open(peer, packet)]).toEqual([undefined, plain]);
  }
});

test('a repeated sequence number or floor message gets a new index', () => {
  const ours = sender();
  expect(ours.protectRtp(rtp(5))).not.toEqual(ours.protectRtp(rtp(5)));
  expect(ours.protectRtcp(FLOOR)).not.toEqual(ours.protectRtcp(FLOOR));
});

test('a receiver that restarts late in a long call finds the rollover counter', () => {
  const ours = sender();
  const packet = [60_000, 3, 2, 1].map((sequence) => ours.protectRtp(rtp(sequence))).at(-1);
  expect(receiver().openRtp(packet, 60_000)).toBeUndefined();
  expect(receiver().openRtp(packet, 3_600_000)).toEqual(rtp(1));
});
