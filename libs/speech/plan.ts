/** Where a call's speech goes, and in what form. */

import type { ClientSettings } from '../calls/settings.js';
import { readSpeech, type Speech } from '../monp/sdp.js';
import { MONP_PORT } from '../monp/transport.js';
import type { MediaCipher } from './cipher.js';
import type { MediaEndpoint } from './ports.js';
import type { MediaProblem } from './problem.js';
import { KEY_MISSING } from './problem.js';

const FIRST_UNPRIVILEGED_PORT = 1024;

/** Where the host lets media go. */
export interface MediaBounds {
  allows(address: string): boolean;
  /** MONP's ports, if they are not the standard one. */
  reservedPorts: number[];
}

export interface MediaParties {
  /** The group's configured address, or the peer's known one. */
  address: string;
  settings: ClientSettings;
  /** Undefined if the call's key is lost. */
  cipher: MediaCipher | undefined;
}

export interface MediaPlan {
  cipher: MediaCipher;
  speech: Speech;
  audio: MediaEndpoint;
  floor?: MediaEndpoint;
}

/** Anybody on air can write an SDP, so its `c=` line is never used: `address` is the group's or the peer's own. */
export function planOf(
  sdp: string,
  { address, settings: own, cipher }: MediaParties,
  bounds: MediaBounds,
): MediaPlan | MediaProblem {
  if (!cipher) return { code: 'no-key', message: 'the call is protected, and the keys that it began with are gone' };
  const speech = readSpeech(sdp, cipher.isProtected);
  if (!speech && readSpeech(sdp, true)) return KEY_MISSING;
  if (!speech) return { code: 'no-speech', message: "the call's SDP has no AMR-WB stream that can be used" };
  if (!bounds.allows(address)) return { code: 'forbidden-address', message: `media may not be sent to ${address}` };
  const { audioPort, floorPort } = speech;
  for (const port of floorPort === undefined ? [audioPort] : [audioPort, floorPort]) {
    if (port < FIRST_UNPRIVILEGED_PORT || port === MONP_PORT || bounds.reservedPorts.includes(port)) {
      return { code: 'forbidden-port', message: `the call's SDP names port ${port}, which is not for media` };
    }
  }
  return {
    cipher,
    speech,
    audio: { address, port: audioPort, ownPort: own.audioPort },
    floor: floorPort === undefined ? undefined : { address, port: floorPort, ownPort: own.floorPort },
  };
}
