/** Sakai-Kasahara key encryption: RFC 6508. The names are the RFC's. Nothing here is constant-time. */
import { bytesToNumberBE } from '@noble/curves/utils.js';
import { octetsOf, sha256 } from './octets.js';
import { pairingWith, power } from './pairing.js';
import { g, P, Point, q } from './parameters.js';

export const SSV_OCTETS = 16;
const FIELD_OCTETS = 128;
export const POINT_OCTETS = 1 + 2 * FIELD_OCTETS;

/** The width in bits of the receiver's table of multiples, which makes its check of R four times as fast. */
const WINDOW = 4;

/** 6.2.1: R, then H. */
export function encapsulate(ssv: Buffer, id: Buffer, Z: Buffer): Buffer {
  const r = exponentOf(ssv, id);
  const R = publicPointOf(id, Z).multiply(r);
  return Buffer.concat([R.toBytes(false), masked(ssv, power(g, r))]);
}

/** One identity's secret key. Making it takes as long as ten decapsulations, so keep it. */
export class SakkeReceiver {
  /** 6.1.2: the key belongs to this identity and this KMS. */
  readonly isValid: boolean;
  readonly #id: Buffer;
  readonly #publicPoint: Point;
  /** The pairing is symmetric, so the RSK can be its fixed point. */
  readonly #pair: (R: Point) => bigint;

  constructor(id: Buffer, Z: Buffer, RSK: Buffer) {
    this.#id = id;
    this.#publicPoint = publicPointOf(id, Z).precompute(WINDOW, false);
    this.#pair = pairingWith(Point.fromBytes(RSK));
    this.isValid = this.#pair(this.#publicPoint) === g;
  }

  /** 6.2.2. Undefined unless the data were made for this identity. */
  decapsulate(data: Buffer): Buffer | undefined {
    const R = data.length === POINT_OCTETS + SSV_OCTETS && readSakkePoint(data.subarray(0, POINT_OCTETS));
    if (!R) return undefined;
    const ssv = masked(data.subarray(POINT_OCTETS), this.#pair(R));
    return this.#publicPoint.multiplyUnsafe(exponentOf(ssv, this.#id)).equals(R) ? ssv : undefined;
  }
}

/** Undefined unless it is on the curve. */
export function readSakkePoint(octets: Buffer): Point | undefined {
  try {
    return octets.length === POINT_OCTETS ? Point.fromBytes(octets) : undefined;
  } catch {
    return undefined;
  }
}

/** 6.1: Z, from the KMS's master secret. */
export function sakkePublicKey(z: bigint): Buffer {
  return Buffer.from(P.multiply(z).toBytes(false));
}

/** 6.1.1 */
export function issueRsk(id: Buffer, z: bigint): Buffer {
  const { Fn } = Point;
  return Buffer.from(P.multiply(Fn.inv(Fn.create(bytesToNumberBE(id) + z))).toBytes(false));
}

function publicPointOf(id: Buffer, Z: Buffer): Point {
  return P.multiplyUnsafe(bytesToNumberBE(id) % q).add(Point.fromBytes(Z));
}

export function exponentOf(ssv: Buffer, id: Buffer): bigint {
  return hashToRange(Buffer.concat([ssv, id]), q);
}

function masked(value: Buffer, w: bigint): Buffer {
  const mask = hashToRange(octetsOf(w, FIELD_OCTETS), 1n << BigInt(8 * SSV_OCTETS));
  return octetsOf(bytesToNumberBE(value) ^ mask, SSV_OCTETS);
}

/** 5.1 */
function hashToRange(s: Buffer, n: bigint): bigint {
  const A = sha256(s);
  let h: Buffer = Buffer.alloc(32);
  const blocks = Array.from({ length: Math.ceil((n - 1n).toString(2).length / 256) }, () => {
    h = sha256(h);
    return sha256(h, A);
  });
  return bytesToNumberBE(Buffer.concat(blocks)) % n;
}
