import type { Protection } from '../calls/private/protection.js';
import type { PrivateCall } from '../calls/private/state.js';
import { Srtp, type SrtpKeys } from '../media/srtp.js';
import { CLEAR, type MediaCipher } from './cipher.js';
import type { MediaProblem } from './problem.js';

const WRONG_KEY: MediaProblem = {
  code: 'wrong-key',
  message: "the peer's packets are not protected with the call's key",
};

export interface KeySource {
  srtpKeysOf(protection: Protection, direction: PrivateCall['direction']): SrtpKeys | undefined;
}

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
  /** Once the two ends are known to agree on the key, a bad packet is only somebody else's. */
  let keyWorks: boolean | undefined;
  return {
    isProtected: true,
    canSend: true,
    get problem(): MediaProblem | undefined {
      return keyWorks === false ? WRONG_KEY : undefined;
    },
    claims: (bytes) => srtp.claims(bytes),
    wrap: (stream, packet) => (stream === 'audio' ? srtp.protectRtp(packet) : srtp.protectRtcp(packet)),
    unwrap(stream, bytes): Buffer | undefined {
      const packet = stream === 'audio' ? srtp.openRtp(bytes, now() - startedAt) : srtp.openRtcp(bytes);
      keyWorks ||= packet !== undefined;
      return packet;
    },
  };
}
