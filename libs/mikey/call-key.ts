/** A private call's key: what SRTP takes from it, and how it is stored. */
import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes, randomInt } from 'node:crypto';
import { type Identity, identityIn, type KeyMaterial } from './keys.js';
import { RAND_OCTETS } from './message.js';
import { fromHex, octetsOf } from './octets.js';
import { SSV_OCTETS } from './sakke.js';

/** The top four bits of a PCK-ID: TS 24.379 11.2.2.4.2.1 step 6b. */
export const PCK_PURPOSE = 1;

/** The crypto session that each end sends in: TS 33.180 table E.1.3-1. */
export const CS_ID = { caller: 0, callee: 1 };

/** RFC 3830 4.1.3 */
const LABELS = { key: 0x2ad01c64, salt: 0x39a2c14b };

const SEAL = { cipher: 'aes-256-gcm', purpose: 'monp-gateway call key 1', ivOctets: 12, tagOctets: 16 } as const;

export interface CallKey {
  /** Secret. */
  pck: Buffer;
  keyId: number;
  rand: Buffer;
}

/** A call key that only the holder of the user's keys for that period can read. It is safe to store. */
export interface SealedKey {
  keyId: number;
  periodNo: number;
  /** Base64. */
  sealed: string;
}

export function newCallKey(): CallKey {
  const keyId = PCK_PURPOSE * 2 ** 28 + randomInt(2 ** 28);
  return { pck: randomBytes(SSV_OCTETS), keyId, rand: randomBytes(RAND_OCTETS) };
}

/** The SRTP master key and salt of one crypto session: RFC 3830 4.1.3 with PRF-HMAC-SHA-256. */
export function masterOf({ pck, keyId, rand }: CallKey, csId: number): { key: Buffer; salt: Buffer } {
  const hmac = (...parts: Buffer[]): Buffer => createHmac('sha256', pck).update(Buffer.concat(parts)).digest();
  const derive = (constant: number, length: number): Buffer => {
    const label = Buffer.concat([octetsOf(constant, 4), Buffer.of(csId), octetsOf(keyId, 4), rand]);
    return hmac(hmac(label), label).subarray(0, length);
  };
  return { key: derive(LABELS.key, 16), salt: derive(LABELS.salt, 12) };
}

/** The I_MESSAGE would not do for storage: a caller cannot open its own. */
export function seal({ pck, keyId, rand }: CallKey, own: Identity): SealedKey {
  const iv = randomBytes(SEAL.ivOctets);
  const cipher = createCipheriv(SEAL.cipher, sealingKeyOf(own), iv).setAAD(octetsOf(keyId, 4));
  const hidden = Buffer.concat([cipher.update(pck), cipher.update(rand), cipher.final()]);
  return { keyId, periodNo: own.periodNo, sealed: Buffer.concat([iv, hidden, cipher.getAuthTag()]).toString('base64') };
}

/** Undefined unless the material has the keys that sealed it. */
export function unseal({ keyId, periodNo, sealed }: SealedKey, material: KeyMaterial): CallKey | undefined {
  const own = identityIn(material, periodNo);
  if (!own) return undefined;
  const { cipher, ivOctets, tagOctets } = SEAL;
  const bytes = Buffer.from(sealed, 'base64');
  try {
    const decipher = createDecipheriv(cipher, sealingKeyOf(own), bytes.subarray(0, ivOctets), {
      authTagLength: tagOctets,
    });
    decipher.setAAD(octetsOf(keyId, 4)).setAuthTag(bytes.subarray(-tagOctets));
    const plain = Buffer.concat([decipher.update(bytes.subarray(ivOctets, -tagOctets)), decipher.final()]);
    return { pck: plain.subarray(0, SSV_OCTETS), keyId, rand: plain.subarray(SSV_OCTETS) };
  } catch {
    return undefined;
  }
}

/** From the RSK, since a KMS that issues a period again gives the same one, but another SSK. */
function sealingKeyOf({ decryptKey }: Identity): Buffer {
  return Buffer.from(hkdfSync('sha256', fromHex(decryptKey), '', SEAL.purpose, 32));
}
