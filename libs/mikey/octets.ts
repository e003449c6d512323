import { createHash } from 'node:crypto';
import { numberToBytesBE } from '@noble/curves/utils.js';

export function sha256(...parts: Uint8Array[]): Buffer {
  return createHash('sha256').update(Buffer.concat(parts)).digest();
}

/** Big-endian, with its leading zeros. */
export function octetsOf(value: bigint | number, length: number): Buffer {
  return Buffer.from(numberToBytesBE(value, length));
}

export function fromHex(hex: string): Buffer {
  return Buffer.from(hex, 'hex');
}
