/** Identity-based signatures on P-256: RFC 6507. The names are the RFC's. Nothing here is constant-time. */
import type { WeierstrassPoint } from '@noble/curves/abstract/weierstrass.js';
import { p256 } from '@noble/curves/nist.js';
import { bytesToNumberBE } from '@noble/curves/utils.js';
import { octetsOf, sha256 } from './octets.js';

const { Point } = p256;
const { Fn, Fp, BASE: G } = Point;

export const SCALAR_OCTETS = 32;
export const ECCSI_POINT_OCTETS = 1 + 2 * SCALAR_OCTETS;
export const SIGNATURE_OCTETS = 2 * SCALAR_OCTETS + ECCSI_POINT_OCTETS;

export interface Signer {
  id: Buffer;
  KPAK: Buffer;
  SSK: Buffer;
  PVT: Buffer;
}

export function randomScalar(): bigint {
  return bytesToNumberBE(p256.utils.randomSecretKey());
}

/** 5.2.1: r, s and the PVT. Two signatures with one `j` give the key away, so only a test vector names it. */
export function sign(message: Buffer, signer: Signer, j = randomScalar()): Buffer {
  const r = G.multiply(j).x;
  const rOctets = octetsOf(r, SCALAR_OCTETS);
  const HE = sha256(hashOfSigner(signer), rOctets, message);
  const divisor = Fn.create(bytesToNumberBE(HE) + r * bytesToNumberBE(signer.SSK));
  if (divisor === 0n) return sign(message, signer);
  return Buffer.concat([rOctets, octetsOf(Fn.div(j, divisor), SCALAR_OCTETS), signer.PVT]);
}

/** 5.2.2: whether `id` signed one of the messages. They share most of the work. */
export function verify(messages: Buffer[], signature: Buffer, id: Buffer, KPAK: Buffer): boolean {
  const PVT = signature.subarray(2 * SCALAR_OCTETS);
  if (!isEccsiPoint(PVT)) return false;
  const rOctets = signature.subarray(0, SCALAR_OCTETS);
  const r = bytesToNumberBE(rOctets);
  const s = bytesToNumberBE(signature.subarray(SCALAR_OCTETS, 2 * SCALAR_OCTETS));
  if (!Fn.isValidNot0(s)) return false;
  const HS = hashOfSigner({ id, KPAK, PVT });
  const srY = publicPointOf(HS, PVT, KPAK).multiplyUnsafe(Fn.mul(s, r));
  return messages.some((message) => {
    const J = G.multiplyUnsafe(Fn.mul(s, bytesToNumberBE(sha256(HS, rOctets, message)))).add(srY);
    return !J.is0() && J.x !== 0n && J.x === Fp.create(r);
  });
}

/** 5.1.2: the keys belong to this identity and this KMS. */
export function isValidSigner(signer: Signer): boolean {
  const SSK = bytesToNumberBE(signer.SSK);
  return Fn.isValidNot0(SSK) && G.multiply(SSK).equals(publicPointOf(hashOfSigner(signer), signer.PVT, signer.KPAK));
}

export function isEccsiPoint(octets: Buffer): boolean {
  return p256.utils.isValidPublicKey(octets, false);
}

/** 4.2: the KPAK, from the KMS's master secret. */
export function eccsiPublicKey(KSAK: bigint): Buffer {
  return Buffer.from(G.multiply(KSAK).toBytes(false));
}

/** 5.1.1 */
export function issueSigner(id: Buffer, KSAK: bigint, v = randomScalar()): Signer {
  const known = { id, KPAK: eccsiPublicKey(KSAK), PVT: Buffer.from(G.multiply(v).toBytes(false)) };
  return { ...known, SSK: octetsOf(Fn.create(KSAK + bytesToNumberBE(hashOfSigner(known)) * v), SCALAR_OCTETS) };
}

/** HS */
function hashOfSigner({ id, KPAK, PVT }: Omit<Signer, 'SSK'>): Buffer {
  return sha256(G.toBytes(false), KPAK, id, PVT);
}

/** Y */
function publicPointOf(HS: Buffer, PVT: Buffer, KPAK: Buffer): WeierstrassPoint<bigint> {
  return Point.fromBytes(PVT)
    .multiplyUnsafe(Fn.create(bytesToNumberBE(HS)))
    .add(Point.fromBytes(KPAK));
}
