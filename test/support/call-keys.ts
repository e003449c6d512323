import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JOBS } from '../../libs/keying/jobs.js';
import { formatKeyFile } from '../../libs/keying/key-file.js';
import { type Identity, identityIn, type KeyMaterial } from '../../libs/mikey/keys.js';
import { issueTestKeys } from '../../libs/mikey/test-keys.js';
import { buildSdp } from '../../libs/monp/sdp.js';
import { scratchFolder } from './cli.js';
import { DISPATCH, ENGINE_7, privateRequest } from './raw-radio.js';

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

/** Its period 0 runs from 1968 to 2104, so no test meets a change of period. */
const DOMAIN = { uri: 'kms.example.org', keyPeriod: 2 ** 32 - 1, keyOffset: 2 ** 31, uidForm: 'octets' } as const;
let issued: KeyMaterial[] | undefined;

/** Of `DISPATCH` or `ENGINE_7`. */
export function keysOf(userId: string): KeyMaterial {
  issued ??= issueTestKeys([DISPATCH, ENGINE_7], [0], DOMAIN);
  return issued.find((material) => material.userId === userId);
}

export function keyFileOf(material: KeyMaterial) {
  const file = join(scratchFolder(), 'keys.yaml');
  writeFileSync(file, formatKeyFile(material), { mode: 0o600 });
  return file;
}

/** An I_MESSAGE from `ENGINE_7`, in base64. */
export function keyMessage({ calleeId = DISPATCH, time = Date.now() } = {}) {
  return JOBS.offer(identityIn(keysOf(ENGINE_7), 0), calleeId, time).mikey;
}

/** The same under another key ID, which breaks its signature. */
export function forged(mikey: string, keyId = 0x1000_0000) {
  const bytes = Buffer.from(mikey, 'base64');
  bytes.writeUInt32BE(keyId, 4);
  return bytes.toString('base64');
}

export function protectedRequest(mikey: string, more = {}) {
  const session = { origin: '127.0.0.2', connection: '127.0.0.2', audioPort: 20_000, floorPort: 20_002, sessionId: 1 };
  return privateRequest({ sdp: buildSdp({ ...session, isProtected: true, mikey }), ...more });
}
