/**
 * How a private call's key gets from the caller to the callee (TS 24.379 11.2.2.4.2.1 step 6, TS 33.180 E.3), and a
 * group's key from its server to a member (E.2).
 */

import { bytesToNumberBE } from '@noble/curves/utils.js';
import { type CallKey, PCK_PURPOSE } from './call-key.js';
import { isValidSigner, type Signer, sign, verify } from './eccsi.js';
import { GMK_IDS, type GroupKey, withUserSalt } from './group-key.js';
import { type Identity, identifierOf, inUidForm, type Kms, periodAt, uidOf } from './keys.js';
import { ROLE, type SignedIMessage, writeIMessage } from './message.js';
import { fromHex } from './octets.js';
import { encapsulate, SakkeReceiver } from './sakke.js';

/** TS 33.179 table E.3-1, by parameter type: AES-GCM with its lengths, the AES-CM PRF, and no key refresh. */
const DEFAULT_PROFILE: Record<number, bigint> = { 0: 6n, 1: 16n, 4: 12n, 5: 0n, 6: 0n, 20: 16n };

export interface Parties {
  callerId: string;
  calleeId: string;
}

/** What is wrong with a message, as far as can be told without arithmetic on a curve. */
export function flawIn(
  { keyId, time, identities, policy }: SignedIMessage,
  { callerId, calleeId }: Parties,
  kms: Kms,
): 'malformed' | 'wrongIdentity' | undefined {
  const isDefault = policy.every(({ type, value }) =>
    [undefined, bytesToNumberBE(value)].includes(DEFAULT_PROFILE[type]),
  );
  const namesCaller = identities.some(({ role }) => role === ROLE.initiator || role === ROLE.initiatorUid);
  if (keyId >>> 28 !== PCK_PURPOSE || !isDefault || !namesCaller) return 'malformed';
  const periodNo = periodAt(time, kms);
  const expected = new Map([
    ...namesOf({ callerId, calleeId }, kms).map(({ role, value }) => [role, value] as const),
    // E.7: identities may be hidden.
    [ROLE.initiatorUid, uidOf(callerId, kms, periodNo)],
    [ROLE.responderUid, uidOf(calleeId, kms, periodNo)],
  ]);
  return identities.every(({ role, value }) => expected.get(role)?.equals(value) ?? true) ? undefined : 'wrongIdentity';
}

/** One user's end of the exchange, in one key period. Its first decapsulation is slow, so keep it. */
export class Party {
  readonly #own: Identity;
  readonly #signer: Signer;
  #madeReceiver: SakkeReceiver | undefined;

  constructor(own: Identity) {
    const { userId, kms, periodNo } = own;
    const id = identifierOf(userId, kms, periodNo);
    this.#own = own;
    this.#signer = { id, KPAK: fromHex(kms.pubAuthKey), SSK: fromHex(own.signingKey), PVT: fromHex(own.pubToken) };
  }

  /** The keys that this KMS did not issue to this user for this period. */
  get invalidKeys(): ('decryptKey' | 'signingKey')[] {
    return [
      ...(this.#receiver.isValid ? [] : ['decryptKey' as const]),
      ...(isValidSigner(this.#signer) ? [] : ['signingKey' as const]),
    ];
  }

  /** Steps 6c to 6f. `time` lies in this party's period. */
  offer({ pck, keyId, rand }: CallKey, calleeId: string, time: number): Buffer {
    const { userId: callerId, kms, periodNo } = this.#own;
    const sakke = encapsulate(pck, identifierOf(calleeId, kms, periodNo), fromHex(kms.pubEncKey));
    const identities = namesOf({ callerId, calleeId }, kms);
    return writeIMessage({ keyId, time, rand, identities, sakke }, (signed) => sign(signed, this.#signer));
  }

  /** 11.2.2.4.3.2 */
  open(message: SignedIMessage, callerId: string): CallKey | 'badSignature' | 'undecryptable' {
    return this.#openFrom(identifierOf(callerId, this.#own.kms, this.#own.periodNo), message);
  }

  /** As a group server does: the message that delivers a group's key to one member. */
  deliver(groupKey: GroupKey, memberId: string, time: number): Buffer {
    const { key, rand } = groupKey;
    return this.offer(
      { pck: fromHex(key), keyId: withUserSalt(groupKey, memberId), rand: fromHex(rand) },
      memberId,
      time,
    );
  }

  /** As that member. The server is whoever the message names and the KMS vouches for. */
  openGroupKey(message: SignedIMessage): GroupKey | 'malformed' | 'badSignature' | 'undecryptable' {
    const { userId, kms, periodNo } = this.#own;
    const named = (role: number): Buffer | undefined => message.identities.find((each) => each.role === role)?.value;
    const [serverId, serverUid] = [named(ROLE.initiator), named(ROLE.initiatorUid)];
    const server = serverId ? identifierOf(String(serverId), kms, periodNo) : serverUid && inUidForm(serverUid, kms);
    if (!server || message.keyId >= GMK_IDS) return 'malformed';
    const opened = this.#openFrom(server, message);
    if (typeof opened === 'string') return opened;
    const key = opened.pck.toString('hex');
    return { id: withUserSalt({ id: opened.keyId, key }, userId), key, rand: opened.rand.toString('hex') };
  }

  /** The signature comes first, so that a forgery costs no pairing. */
  #openFrom(signer: Buffer, message: SignedIMessage): CallKey | 'badSignature' | 'undecryptable' {
    const { signed, signature, sakke, keyId, rand } = message;
    if (!verify(signed, signature, signer, this.#signer.KPAK)) return 'badSignature';
    const pck = this.#receiver.decapsulate(sakke);
    return pck ? { pck, keyId, rand } : 'undecryptable';
  }

  get #receiver(): SakkeReceiver {
    const { kms, decryptKey } = this.#own;
    this.#madeReceiver ??= new SakkeReceiver(this.#signer.id, fromHex(kms.pubEncKey), fromHex(decryptKey));
    return this.#madeReceiver;
  }
}

function namesOf({ callerId, calleeId }: Parties, { uri }: Kms): SignedIMessage['identities'] {
  return [
    { role: ROLE.initiator, value: Buffer.from(callerId) },
    { role: ROLE.responder, value: Buffer.from(calleeId) },
    { role: ROLE.initiatorKms, value: Buffer.from(uri) },
    { role: ROLE.responderKms, value: Buffer.from(uri) },
  ];
}
