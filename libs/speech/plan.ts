/** Where a call's speech goes, and in what form. */
import type { ClientSettings } from '../calls/settings.js';
import { readSpeech, type Speech } from '../monp/sdp.js';
import { MONP_PORT } from '../monp/transport.js';
import type { Route } from './ports.js';

const FIRST_UNPRIVILEGED_PORT = 1024;

export interface MediaProblem {
  code: 'no-speech' | 'forbidden-address' | 'forbidden-port' | 'socket';
  message: string;
}

/** Where the host lets media go. */
export interface Bounds {
  allows(address: string): boolean;
  /** MONP's ports, if they are not the standard one. */
  reservedPorts: number[];
}

export interface Plan {
  speech: Speech;
  audio: Route;
  floor?: Route;
}

/** Anybody on air can write an SDP, so its `c=` line is never used: `address` is the group's or the peer's own. */
export function planOf(sdp: string, address: string, own: ClientSettings, bounds: Bounds): Plan | MediaProblem {
  const speech = readSpeech(sdp);
  if (!speech) return { code: 'no-speech', message: "the call's SDP has no AMR-WB stream that can be used" };
  if (!bounds.allows(address)) return { code: 'forbidden-address', message: `media may not be sent to ${address}` };
  const { audioPort, floorPort } = speech;
  for (const port of floorPort === undefined ? [audioPort] : [audioPort, floorPort]) {
    if (port < FIRST_UNPRIVILEGED_PORT || port === MONP_PORT || bounds.reservedPorts.includes(port)) {
      return { code: 'forbidden-port', message: `the call's SDP names port ${port}, which is not for media` };
    }
  }
  return {
    speech,
    audio: { address, port: audioPort, ownPort: own.audioPort },
    floor: floorPort === undefined ? undefined : { address, port: floorPort, ownPort: own.floorPort },
  };
}
