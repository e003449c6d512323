import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { oracle } from '../../test/support/oracles.js';
import { memberKeyOf } from '../mikey/group-key.js';
import { CiphertextDetector, isSpeech } from './ciphertext.js';
import { frameOctets } from './frame.js';
import { GroupSrtp } from './group-srtp.js';
import { encodePayload, PAYLOAD_MODES } from './payload.js';
import { encodeRtp } from './rtp.js';

const OLD = { id: 0x09bf9d37, key: 'fcfe65cd967c58d260b603ccb9a887a9', rand: '6819e679461120e10ac458cce67b8024' };
const NEW = { id: 0x01020304, key: '11'.repeat(16), rand: '22'.repeat(16) };
const FLOOR = Buffer.from('88cc0006333333334d435054060b7369703a6340782e6f7267000000', 'hex');

/** The same on every run. */
const noise = (seed: number, length: number) => createHash('sha512').update(String(seed)).digest().subarray(0, length);

function rtp(sequence: number, { mode = 2, format = 'bandwidthEfficient', ssrc = 7, fill = noise } = {}) {
  const header = (mode << 3) | 4;
  const frames = [Buffer.concat([Buffer.of(header), fill(sequence, frameOctets(header) - 1)])];
  const payload = encodePayload({ frames }, format);
  return encodeRtp({ payloadType: 96, marker: false, sequence, timestamp: 320 * sequence, ssrc, payload });
}

function member(userId: string, ...keys) {
  const srtp = new GroupSrtp();
  srtp.useKeys(keys.map((key) => memberKeyOf(key, userId)));
  return srtp;
}

test('libsrtp opens our packets, and we its, across a wrap. It has no rollover counter in a packet', (context) => {
  const libsrtp = oracle(context, 'srtp2');
  const { gukId, masterOf } = memberKeyOf(OLD, 'sip:a@x.org');
  const mki = [OLD.id, gukId].map((id) => id.toString(16).padStart(8, '0')).join('');
  const keys = [Buffer.concat(Object.values(masterOf(gukId))), mki];
  const speech = [65_534, 65_535, 0, 1].map((sequence) => rtp(sequence));
  const protect = member('sip:a@x.org', OLD).newSender(0);
  const ours = speech.map((packet) => protect('rtp', packet));
  expect(ours.map((packet) => packet.readUInt32BE(packet.length - 4))).toEqual([0, 0, 1, 1]);
  expect(libsrtp('open-rtp', ...keys, ...ours.map((packet) => packet.subarray(0, -4)))).toEqual(speech);
  expect(libsrtp('open-rtcp', ...keys, protect('rtcp', FLOOR), protect('rtcp', FLOOR))).toEqual([FLOOR, FLOOR]);

  const listener = member('sip:b@x.org', OLD);
  const theirs = libsrtp('protect-rtp', ...keys, ...speech).map((each, at) =>
    Buffer.concat([each, ours[at].subarray(-4)]),
  );
  expect(theirs.map((packet) => listener.open('rtp', packet))).toEqual(speech);
  expect(libsrtp('protect-rtcp', ...keys, FLOOR).map((packet) => listener.open('rtcp', packet))).toEqual([FLOOR]);
});

test('a listener enters at any packet, and takes each once, in any order', () => {
  const protect = member('sip:a@x.org', OLD).newSender();
  const packets = Array.from({ length: 200 }, (_, n) => protect('rtp', rtp(65_500 + n)));
  const listener = member('sip:b@x.org', OLD);
  const opened = [40, 30, 30, 41, 199, 72, 71].map((n) => listener.open('rtp', Buffer.from(packets[n])));
  const plain = (n: number) => rtp(65_500 + n);
  expect(opened).toEqual([plain(40), plain(30), 'replayed', plain(41), plain(199), plain(72), 'replayed']);
});

test.each([
  ['rtp', rtp(1)],
  ['rtcp', FLOOR],
])(
  '%s that is changed, cut short, clear, under another key or played back to its sender is refused',
  (stream, plain) => {
    const [sender, listener] = [member('sip:a@x.org', OLD), member('sip:b@x.org', OLD)];
    const packet = sender.newSender()(stream, plain);
    const damaged = [...packet].flatMap((octet, at) => [
      packet.subarray(0, at),
      Buffer.from(packet.with(at, octet ^ 0x9f)),
    ]);
    expect(new Set([...damaged, plain].map((bytes) => listener.open(stream, bytes)))).toEqual(new Set(['unreadable']));
    expect(member('sip:b@x.org', { ...NEW, id: OLD.id }).open(stream, packet)).toBe('unreadable');
    expect([sender.open(stream, packet), listener.open(stream, packet)]).toEqual(['replayed', plain]);
  },
);

test('senders that share a key, an ID and even an SSRC, as after a restart or a takeover, begin at other indexes', () => {
  const firsts = Array.from({ length: 20 }, () => {
    const protect = member('sip:a@x.org', OLD).newSender();
    return [protect('rtp', rtp(1)), protect('rtcp', FLOOR)].map((packet) => packet.toString('hex'));
  });
  // Two of twenty rollover counters are the same once in 350 runs, and three pairs never.
  expect(new Set(firsts.map(([speech]) => speech)).size).toBeGreaterThan(17);
  expect(new Set(firsts.map(([, floor]) => floor)).size).toBeGreaterThan(18);
});

test('a member sends under its first key until it hears another, and sends nothing with none', () => {
  const both = member('sip:a@x.org', OLD, NEW);
  const protect = both.newSender();
  const keyUsed = (sequence: number) => protect('rtp', rtp(sequence))?.subarray(-12).readUInt32BE();
  expect(keyUsed(1)).toBe(OLD.id);
  both.open('rtcp', member('sip:b@x.org', NEW).newSender()('rtcp', FLOOR));
  expect(keyUsed(2)).toBe(NEW.id);
  both.useKeys([]);
  expect(keyUsed(3)).toBeUndefined();
});

describe('without the key', () => {
  const FORMS = PAYLOAD_MODES.flatMap((format) => [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].map((mode) => ({ format, mode })));
  const range = Array.from({ length: 200 }, (_, n) => n);

  test('every packet is known for ciphertext, even as the first that is heard, though some read as speech', () => {
    const protect = member('sip:a@x.org', OLD).newSender(40_000, 0);
    const packets = FORMS.flatMap((form) => range.map((n) => protect('rtp', rtp(n, form))));
    expect(packets.filter(isSpeech).length).toBeGreaterThan(0);
    expect(packets.filter((packet) => !new CiphertextDetector().isEncryptedRtp(packet))).toEqual([]);
    expect([protect('rtcp', FLOOR), FLOOR].map((each) => new CiphertextDetector().isEncryptedRtcp(each))).toEqual([
      true,
      false,
    ]);
  });

  test.each([
    ['no rollover counter', (packet) => packet.subarray(0, -4)],
    ['the GMK-ID alone', (packet) => packet.subarray(0, -8)],
  ])('a layout with %s is known from its second packet, and from its first after a floor message', (_, reshape) => {
    const protect = member('sip:a@x.org', OLD).newSender(0, 0);
    const packets = range.map((n) => reshape(protect('rtp', rtp(n, { ssrc: 0x33333333 }))));
    const [late, punctual] = [new CiphertextDetector(), new CiphertextDetector()];
    punctual.isEncryptedRtcp(protect('rtcp', FLOOR));
    expect(packets.map((packet) => late.isEncryptedRtp(packet)).lastIndexOf(false)).toBe(0);
    expect(packets.every((packet) => punctual.isEncryptedRtp(packet))).toBe(true);
  });

  test.each([
    ['no MKI', (packet) => packet.subarray(0, -12)],
    ['a rollover counter in every tenth packet', (packet, n) => (n % 10 === 0 ? packet : packet.subarray(0, -4))],
  ])('a layout with %s stays known after a floor message, though its packets end differently', (_, reshape) => {
    const protect = member('sip:a@x.org', OLD).newSender(0, 0);
    const packets = range.map((n) => reshape(protect('rtp', rtp(n, { ssrc: 0x33333333 })), n));
    const detector = new CiphertextDetector();
    detector.isEncryptedRtcp(protect('rtcp', FLOOR));
    expect(packets.filter((packet) => !detector.isEncryptedRtp(packet))).toEqual([]);
  });

  test.each([
    ['noise', noise],
    ['zeros', (_, length) => Buffer.alloc(length)],
    ['one frame over and over', (_, length) => noise(1, length)],
  ])('clear speech of %s is never taken for ciphertext', (_, fill) => {
    const detector = new CiphertextDetector();
    const packets = FORMS.flatMap((form, ssrc) => range.map((n) => rtp(n, { ...form, ssrc, fill })));
    expect(packets.filter((packet) => detector.isEncryptedRtp(packet))).toEqual([]);
  });
});
