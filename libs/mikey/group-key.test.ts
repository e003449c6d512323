import { expect, test } from 'vitest';
import { Party } from './exchange.js';
import { memberKeyOf, withUserSalt } from './group-key.js';
import { identityIn, periodAt } from './keys.js';
import { readIMessage } from './message.js';
import { issueTestKeys } from './test-keys.js';

/** From the test vectors of Streamwide's MIKEY-SAKKE library. */
const KEY = { id: 0x09bf9d37, key: 'fcfe65cd967c58d260b603ccb9a887a9', rand: '6819e679461120e10ac458cce67b8024' };
const USER = 'sip:p25user01@etherstack.com';

test("a vendor's vector gives its GUK-ID, master key and salt", () => {
  const { gmkId, gukId, masterOf } = memberKeyOf(KEY, USER);
  const { key, salt } = masterOf(gukId);
  expect([gmkId, gukId, key.toString('hex'), salt.toString('hex')]).toEqual([
    KEY.id,
    0x01c8de7b,
    '64837d2b4d69a266e4489d3807353ad9',
    '8b2f081ce8e8bdab1f8d9eb8',
  ]);
  expect(withUserSalt({ ...KEY, id: gukId }, USER)).toBe(KEY.id);
});

test('a delivered key names the GUK-ID, and opens for its member alone and only unchanged', () => {
  const domain = { uri: 'kms.example.org', keyPeriod: 86_400, keyOffset: 0, uidForm: 'octets' } as const;
  const periodNo = periodAt(0, domain);
  const issued = issueTestKeys(['sip:gms@example.org', USER, 'sip:other@example.org'], [periodNo], domain);
  const [server, member, other] = issued.map((material) => new Party(identityIn(material, periodNo)));
  const bytes = server.deliver(KEY, USER, 0);
  const message = readIMessage(bytes);
  expect([message.keyId, member.openGroupKey(message)]).toEqual([0x01c8de7b, KEY]);
  expect(other.openGroupKey(message)).toBe('undecryptable');
  bytes[7] ^= 1;
  expect(member.openGroupKey(readIMessage(bytes))).toBe('badSignature');
});
