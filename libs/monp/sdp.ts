/** The session description of an MCPTT speech call: TS 24.379 clauses 10.2.1.1.2 (group) and 11.2.1.1.2 (private). */

import { write } from 'sdp-transform';
import { MONP_TTL } from './transport.js';

export interface SpeechSession {
  /** The sender's own unicast IP address. */
  origin: string;
  /** The group's multicast IP address, or the sender's own unicast one for a private call. */
  connection: string;
  audioPort: number;
  floorPort: number;
  sessionId: number;
}

/** Dynamic (RFC 3551), so any number from 96 to 127 would do. */
const AMR_WB_PAYLOAD_TYPE = 96;

/** One AMR-WB stream in the bandwidth-efficient format, which every client supports, and one floor control stream. */
export function buildSdp({ origin, connection, audioPort, floorPort, sessionId }: SpeechSession): string {
  return write({
    version: 0,
    origin: {
      username: '-',
      sessionId,
      sessionVersion: 1,
      netType: 'IN',
      ipVer: ipVersion(origin),
      address: withoutZone(origin),
    },
    name: '-',
    connection: { version: ipVersion(connection), ip: connectionAddress(connection) },
    timing: { start: 0, stop: 0 },
    media: [
      {
        type: 'audio',
        port: audioPort,
        protocol: 'RTP/AVP',
        payloads: String(AMR_WB_PAYLOAD_TYPE),
        description: 'speech',
        rtp: [{ payload: AMR_WB_PAYLOAD_TYPE, codec: 'AMR-WB', rate: 16000 }],
        fmtp: [{ payload: AMR_WB_PAYLOAD_TYPE, config: 'max-red=0' }],
        ptime: 20,
        maxptime: 240,
      },
      {
        type: 'application',
        port: floorPort,
        protocol: 'udp',
        payloads: 'MCPTT',
        rtp: [],
        fmtp: [],
        // sdp-transform takes only a number as the format of `fmtp`; `invalid` is its name for a verbatim attribute.
        invalid: [{ value: 'fmtp:MCPTT mc_queueing' }],
      },
    ],
  });
}

function ipVersion(address: string): 4 | 6 {
  return address.includes(':') ? 6 : 4;
}

/** A zone names an interface of this host and means nothing to a peer. */
function withoutZone(address: string): string {
  return address.replace(/%.*/, '');
}

/** RFC 4566 section 5.7: a TTL follows an IPv4 multicast address (224.0.0.0/4) and no other. */
function connectionAddress(address: string): string {
  return /^(22[4-9]|23\d)\./.test(address) ? `${address}/${MONP_TTL}` : withoutZone(address);
}
