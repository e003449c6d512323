import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ALICE, BOB } from '../../test/support/call-keys.js';
import { newCallKey, seal, unseal } from './call-key.js';
import { sign } from './eccsi.js';
import { flawIn, Party } from './exchange.js';
import { identifierOf, identityIn, periodAt, startOfPeriod } from './keys.js';
import { readIMessage, writeIMessage } from './message.js';
import { fromHex } from './octets.js';
import { issueTestKeys } from './test-keys.js';

const { kms, periodNo } = ALICE;
const [alice, bob] = [new Party(ALICE), new Party(BOB)];
const parties = { callerId: ALICE.userId, calleeId: BOB.userId };
const time = startOfPeriod(periodNo, kms);
const key = newCallKey();
const offer = alice.offer(key, BOB.userId, time);
const signer = {
  id: identifierOf(ALICE.userId, kms, periodNo),
  KPAK: fromHex(kms.pubAuthKey),
  SSK: fromHex(ALICE.signingKey),
  PVT: fromHex(ALICE.pubToken),
};

function opened(bytes: Buffer) {
  const message = readIMessage(bytes);
  return message ? (flawIn(message, parties, kms) ?? bob.open(message, ALICE.userId)) : 'malformed';
}

/** The offer with a change to its hex, signed again. */
function variant(from: string | RegExp, to: string) {
  const before = offer.subarray(0, -129).toString('hex');
  const signed = fromHex(before.replace(from, to));
  expect(signed.toString('hex')).not.toBe(before);
  return Buffer.concat([signed, sign(signed, signer)]);
}

const withPolicy = (entry: string) => variant(/^011a05(.{14})/, `011a0a$10500000003${entry}`);

test('the callee recovers the key, whose ID begins with 0001', () => {
  expect(opened(offer)).toEqual(key);
  expect(key.keyId >>> 28).toBe(1);
});

test.each([
  ['a GENERIC-ID map', () => variant(/^(.{16})0001/, `$10202${'0000010000000411111111'}${'01008000020000' + '00'}`)],
  ['a timestamp of 32 bits', () => variant(/^(.{22})00(.{8})0{8}/, '$103$2')],
  ['a policy that repeats the default', () => withPolicy('000106')],
  ['an extension before the SAKKE payload', () => variant(/^011a05(.{14})/, '011a15$105070002abcd')],
  [
    "a signature that leaves out the SIGN payload's header",
    () => Buffer.concat([offer.subarray(0, -129), sign(offer.subarray(0, -131), signer)]),
  ],
])('accepts %s', (_, make) => {
  expect(opened(make())).toEqual(key);
});

test.each([
  ['another cipher', () => withPolicy('000101'), 'malformed'],
  ["a group key's ID", () => variant(/^(.{8})1/, '$10'), 'malformed'],
  ['another PRF', () => variant(/^011a0501/, '011a0500'), 'malformed'],
  ['no initiator', () => variant('0e010100', '0e0f0100'), 'malformed'],
  ['two timestamps', () => variant(/^(.{20})0b(.{18})/, '$105$20b$2'), 'malformed'],
  ['octets after the signature', () => Buffer.concat([offer, Buffer.of(0)]), 'malformed'],
  ['another initiator', () => variant(Buffer.from('alice').toString('hex'), '6361726f6c'), 'wrongIdentity'],
  ['another KMS', () => variant(Buffer.from('kms.').toString('hex'), '6b6b6b2e'), 'wrongIdentity'],
  ['a changed RAND', () => Buffer.from(offer.with(25, offer[25] ^ 1)), 'badSignature'],
])('refuses %s', (_, make, why) => {
  expect(opened(make())).toBe(why);
});

test('a message that is cut short is refused, and a damaged one never throws', () => {
  for (let length = 0; length < offer.length; length++) expect(readIMessage(offer.subarray(0, length))).toBeUndefined();
  const damage = fc.property(fc.nat(150), fc.nat(255), (at, octet) => {
    const message = readIMessage(Buffer.from(offer.with(at, octet)));
    if (message) flawIn(message, parties, kms);
  });
  fc.assert(damage, { numRuns: 1000 });
});

test('a timestamp outlasts the wrap of 2036, and a period begins on its first second', () => {
  const later = Date.parse('2040-01-01T00:00:00Z');
  expect(readIMessage(writeIMessage({ ...readIMessage(offer), time: later }, () => Buffer.alloc(129))).time).toBe(
    later,
  );
  expect([periodAt(time - 1, kms), periodAt(time, kms)]).toEqual([periodNo - 1, periodNo]);
});

test('keys of a KMS that takes the UID as hex digits work under that form alone', () => {
  const issued = issueTestKeys([ALICE.userId], [periodNo], { ...kms, uidForm: 'hex' });
  const own = identityIn(issued[0], periodNo);
  const party = new Party(own);
  expect(party.open(readIMessage(party.offer(key, own.userId, time)), own.userId)).toEqual(key);
  expect(new Party({ ...own, kms: { ...own.kms, uidForm: 'octets' } }).invalidKeys).toEqual([
    'decryptKey',
    'signingKey',
  ]);
});

test('a sealed key opens only with the keys that sealed it, and under its own ID', () => {
  const sealed = seal(key, ALICE);
  const held = (own) => ({ ...own, keys: [own] });
  expect(unseal(sealed, held(ALICE))).toEqual(key);
  expect(Buffer.from(sealed.sealed, 'base64').includes(key.pck)).toBe(false);
  expect(unseal(sealed, held(BOB))).toBeUndefined();
  for (const change of [{ keyId: 1 }, { periodNo: 1 }, { sealed: '' }]) {
    expect(unseal({ ...sealed, ...change }, held(ALICE))).toBeUndefined();
  }
});
