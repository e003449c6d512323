/** How a call's packets travel: in the clear, or as SRTP and SRTCP. */
import type { MediaProblem } from './problem.js';

export type Stream = 'audio' | 'floor';

export interface MediaCipher {
  readonly isProtected: boolean;
  /** What the keys, and the packets so far, show to be wrong. */
  readonly problem: MediaProblem | undefined;
  /** False if the others could not read what is sent, or if it would go in the clear where they encrypt. */
  readonly canSend: boolean;
  /** Whether a packet is marked as this call's. Without this, only its content can tell. */
  claims?(bytes: Buffer): boolean;
  /** Both answer undefined for a packet that must be dropped. */
  wrap(stream: Stream, packet: Buffer): Buffer | undefined;
  unwrap(stream: Stream, bytes: Buffer): Buffer | undefined;
}

export const CLEAR: MediaCipher = {
  isProtected: false,
  problem: undefined,
  canSend: true,
  wrap: (_stream, packet) => packet,
  unwrap: (_stream, bytes) => bytes,
};
