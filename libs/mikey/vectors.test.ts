import { expect, test } from 'vitest';
import { ALICE, BOB, VECTORS } from '../../test/support/call-keys.js';
import { masterOf } from './call-key.js';
import { issueSigner, isValidSigner, sign, verify } from './eccsi.js';
import { flawIn, Party } from './exchange.js';
import { periodAt, uidOf } from './keys.js';
import { readIMessage } from './message.js';
import { fromHex } from './octets.js';
import { pairingWith, power } from './pairing.js';
import { g, P, p, q } from './parameters.js';
import { encapsulate, exponentOf, issueRsk, SakkeReceiver, sakkePublicKey } from './sakke.js';

const number = (hex: string) => BigInt(`0x${hex}`);
const octets = (vector: object) =>
  Object.fromEntries(Object.entries(vector).map(([name, hex]) => [name, fromHex(`${hex}`)]));

test('RFC 6509 appendix A: the parameters, and g is the pairing of P with itself', () => {
  const set = VECTORS.sakkeParameterSet1;
  expect([p, q, P.x, P.y, g]).toEqual([set.p, set.q, set.Px, set.Py, set.g].map(number));
  expect(pairingWith(P)(P)).toBe(g);
});

test('RFC 6508 appendix A: SAKKE', () => {
  const { id, Z, RSK, SSV, R, H } = octets(VECTORS.sakke);
  const { z, r, w, mask } = VECTORS.sakke;
  expect([sakkePublicKey(number(z)), issueRsk(id, number(z))]).toEqual([Z, RSK]);
  expect([exponentOf(SSV, id), power(g, number(r))]).toEqual([number(r), number(w)]);
  const data = encapsulate(SSV, id, Z);
  expect(data).toEqual(Buffer.concat([R, H]));
  expect(number(data.subarray(-16).toString('hex')) ^ number(VECTORS.sakke.SSV)).toBe(number(mask));
  const receiver = new SakkeReceiver(id, Z, RSK);
  expect([receiver.isValid, receiver.decapsulate(data)]).toEqual([true, SSV]);
  for (const at of [0, 100, 256, 272]) {
    expect(receiver.decapsulate(Buffer.from(data.with(at, data[at] ^ 1)))).toBeUndefined();
  }
  // (0, 0) is on the curve, with order 2.
  expect(receiver.decapsulate(Buffer.concat([Buffer.of(4), Buffer.alloc(256), H]))).toBeUndefined();
});

test('RFC 6507 appendix A: ECCSI', () => {
  const { id, KPAK, SSK, PVT, message, signature } = octets(VECTORS.eccsi);
  const { KSAK, v, j } = VECTORS.eccsi;
  const signer = issueSigner(id, number(KSAK), number(v));
  expect(signer).toEqual({ id, KPAK, SSK, PVT });
  expect([isValidSigner(signer), isValidSigner({ ...signer, id: message })]).toEqual([true, false]);
  expect(sign(message, signer, number(j))).toEqual(signature);
  expect(verify([message], signature, id, KPAK)).toBe(true);
  expect(sign(message, signer)).not.toEqual(sign(message, signer));
  for (const [from, to] of [
    [0, 32],
    [32, 64],
    [0, 64],
    [65, 129],
  ]) {
    for (const octet of [0, 255]) {
      expect(verify([message], Buffer.from(signature).fill(octet, from, to), id, KPAK)).toBe(false);
    }
  }
});

test.each(VECTORS.uid.cases)('TS 33.180 F.2.1: the UID for period $periodNo of $period s', (vector) => {
  const kms = { uri: vector.kms, keyPeriod: vector.period, keyOffset: vector.offset };
  expect(uidOf(vector.id, kms, vector.periodNo).toString('hex')).toBe(vector.uid);
});

test("a vendor's I_MESSAGE, with hidden identities, a policy and an extension, gives its PCK", () => {
  const { base64, PCK, pckId, RAND, initiator, responder } = VECTORS.pckIMessage;
  const message = readIMessage(Buffer.from(base64, 'base64'));
  const parties = { callerId: ALICE.userId, calleeId: BOB.userId };
  expect(periodAt(message.time, BOB.kms)).toBe(BOB.periodNo);
  expect(message.identities.slice(0, 2).map(({ value }) => value.toString('hex'))).toEqual([
    initiator.uid,
    responder.uid,
  ]);
  expect(flawIn(message, parties, BOB.kms)).toBeUndefined();
  expect(flawIn(message, { ...parties, calleeId: 'sip:eve@example.org' }, BOB.kms)).toBe('wrongIdentity');
  const [alice, bob] = [new Party(ALICE), new Party(BOB)];
  expect([alice.invalidKeys, bob.invalidKeys]).toEqual([[], []]);
  expect(bob.open(message, ALICE.userId)).toEqual({
    pck: fromHex(PCK),
    keyId: Number(`0x${pckId}`),
    rand: fromHex(RAND),
  });
  expect(bob.open(message, BOB.userId)).toBe('badSignature');
  expect(alice.open(message, ALICE.userId)).toBe('undecryptable');
});

test('RFC 3830 4.1.3: the master key and salt', () => {
  const { TGK, RAND, csbId, masterKey, masterSalt } = octets(VECTORS.mikeyKeyDerivation);
  const callKey = { pck: TGK, rand: RAND, keyId: csbId.readUInt32BE() };
  expect(masterOf(callKey, VECTORS.mikeyKeyDerivation.csId)).toEqual({ key: masterKey, salt: masterSalt });
});
