/** What a KMS gives one user (TS 33.180 D.3.2.2, D.3.3.2), and the identities that it is for (F.2.1). Keys are in hex. */
import { numberToVarBytesBE } from '@noble/curves/utils.js';
import { octetsOf, sha256 } from './octets.js';

/** From 1900, where NTP and key periods begin, to 1970. */
export const NTP_EPOCH_SECONDS = 2_208_988_800;

export const UID_FORMS = ['octets', 'hex'] as const;

export interface Kms {
  uri: string;
  /** Both in seconds. */
  keyPeriod: number;
  keyOffset: number;
  /** `hex`: this KMS issues keys for a UID's 64 hex digits, not for its 32 octets. */
  uidForm: (typeof UID_FORMS)[number];
  /** Z of SAKKE. */
  pubEncKey: string;
  /** KPAK of ECCSI. */
  pubAuthKey: string;
}

interface PeriodKeys {
  periodNo: number;
  /** RSK of SAKKE. Secret. */
  decryptKey: string;
  /** SSK of ECCSI. Secret. */
  signingKey: string;
  /** PVT of ECCSI. */
  pubToken: string;
}

export interface KeyMaterial {
  userId: string;
  kms: Kms;
  keys: PeriodKeys[];
}

/** A user in one key period. */
export interface Identity extends PeriodKeys {
  userId: string;
  kms: Kms;
}

type Calendar = Pick<Kms, 'keyPeriod' | 'keyOffset'>;

/** `time` is in milliseconds since 1970. */
export function periodAt(time: number, { keyPeriod, keyOffset }: Calendar): number {
  return Math.floor((time / 1000 + NTP_EPOCH_SECONDS - keyOffset) / keyPeriod);
}

export function startOfPeriod(periodNo: number, { keyPeriod, keyOffset }: Calendar): number {
  return (periodNo * keyPeriod + keyOffset - NTP_EPOCH_SECONDS) * 1000;
}

export function identityIn({ userId, kms, keys }: KeyMaterial, periodNo: number): Identity | undefined {
  const held = keys.find((each) => each.periodNo === periodNo);
  return held && { userId, kms, ...held };
}

export function uidOf(userId: string, kms: Calendar & Pick<Kms, 'uri'>, periodNo: number): Buffer {
  const texts = ['MIKEY-SAKKE-UID', userId, kms.uri].map((text) => Buffer.from(text));
  const numbers = [kms.keyPeriod, kms.keyOffset, periodNo].map(numberToVarBytesBE);
  return sha256(Buffer.of(0), ...[...texts, ...numbers].flatMap((part) => [part, octetsOf(part.length, 2)]));
}

/** What SAKKE and ECCSI know a user by. */
export function identifierOf(userId: string, kms: Kms, periodNo: number): Buffer {
  return inUidForm(uidOf(userId, kms, periodNo), kms);
}

export function inUidForm(uid: Buffer, kms: Kms): Buffer {
  return kms.uidForm === 'hex' ? Buffer.from(uid.toString('hex')) : uid;
}
