/** How a call's packets travel: in the clear, or as SRTP and SRTCP. */
import type { Protection } from '../calls/private/protection.js';
import type { PrivateCall } from '../calls/private/state.js';
import { Srtp, type SrtpKeys } from '../media/srtp.js';

export type Stream = 'audio' | 'floor';

export interface KeySource {
  srtpKeysOf(protection: Protection, direction: PrivateCall['direction']): SrtpKeys | undefined;
}

export interface MediaCipher {
  isProtected: boolean;
  /** Whether a packet is marked as this call's. */
  claims(bytes: Buffer): boolean;
  wrap(stream: Stream, packet: Buffer): Buffer;
  /** Undefined for a packet that must be dropped. */
  unwrap(stream: Stream, bytes: Buffer): Buffer | undefined;
}

export const CLEAR: MediaCipher = {
  isProtected: false,
  claims: () => false,
  wrap: (_stream, packet) => packet,
  unwrap: (_stream, bytes) => bytes,
};

/** For one media session. Undefined if the call is protected and its key is lost: it never falls back to the clear. */
export function cipherOf(
  { protection, direction, startedAt }: PrivateCall,
  source?: KeySource,
  now: () => number = Date.now,
): MediaCipher | undefined {
  if (!protection) return CLEAR;
  const keys = source?.srtpKeysOf(protection, direction);
  if (!keys) return undefined;
  const srtp = new Srtp(keys);
  return {
    isProtected: true,
    claims: (bytes) => srtp.claims(bytes),
    wrap: (stream, packet) => (stream === 'audio' ? srtp.protectRtp(packet) : srtp.protectRtcp(packet)),
    unwrap: (stream, bytes) => (stream === 'audio' ? srtp.openRtp(bytes, now() - startedAt) : srtp.openRtcp(bytes)),
  };
}
