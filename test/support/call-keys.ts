import { readFileSync } from 'node:fs';
import type { Identity } from '../../libs/mikey/keys.js';

export const VECTORS = JSON.parse(readFileSync(new URL('../fixtures/security-vectors.json', import.meta.url), 'utf8'));

const { kms, initiator, responder } = VECTORS.pckIMessage;

const identityOf = ({ mcpttId, keyPeriodNo, RSK, SSK, PVT }): Identity => ({
  userId: mcpttId,
  kms: {
    uri: kms.uri,
    keyPeriod: kms.period,
    keyOffset: kms.offset,
    uidForm: 'octets',
    pubEncKey: kms.Z,
    pubAuthKey: kms.KPAK,
  },
  periodNo: keyPeriodNo,
  decryptKey: RSK,
  signingKey: SSK,
  pubToken: PVT,
});

/** The two users of the vendor's I_MESSAGE. */
export const [ALICE, BOB] = [identityOf(initiator), identityOf(responder)];
