/** Keys for trials. This is not a KMS: it authenticates nobody, and forgets its master secrets. */
import { randomBytes } from 'node:crypto';
import { getMinHashLength, mapHashToField } from '@noble/curves/abstract/modular.js';
import { bytesToNumberBE } from '@noble/curves/utils.js';
import { eccsiPublicKey, issueSigner, randomScalar } from './eccsi.js';
import { identifierOf, type KeyMaterial, type Kms } from './keys.js';
import { q } from './parameters.js';
import { issueRsk, sakkePublicKey } from './sakke.js';

/** Only users of one issue can call each other. */
export function issueTestKeys(
  userIds: string[],
  periodNos: number[],
  domain: Omit<Kms, 'pubEncKey' | 'pubAuthKey'>,
): KeyMaterial[] {
  const z = bytesToNumberBE(mapHashToField(randomBytes(getMinHashLength(q)), q));
  const KSAK = randomScalar();
  const pubEncKey = sakkePublicKey(z).toString('hex');
  const kms = { ...domain, pubEncKey, pubAuthKey: eccsiPublicKey(KSAK).toString('hex') };
  return userIds.map((userId) => ({
    userId,
    kms,
    keys: periodNos.map((periodNo) => {
      const id = identifierOf(userId, kms, periodNo);
      const { SSK, PVT } = issueSigner(id, KSAK);
      const decryptKey = issueRsk(id, z).toString('hex');
      return { periodNo, decryptKey, signingKey: SSK.toString('hex'), pubToken: PVT.toString('hex') };
    }),
  }));
}
