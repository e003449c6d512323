/** The SRTP and SRTCP of one end of a private call: RFC 3711, with the MKI that TS 33.180 7.5.1 asks for. */

import { FRAME_MS } from './frame.js';
import { ReplayWindow } from './replay-window.js';
import { RTP_HEADER_OCTETS } from './rtp.js';
import {
  decryptRtcp,
  decryptRtp,
  ENCRYPTED,
  encryptRtcp,
  encryptRtp,
  RTCP_HEADER_OCTETS,
  RTCP_TRAILER_OCTETS,
  rtpIndexAfter,
  SEQUENCES,
  type SrtpKey,
  sessionKeyOf,
} from './srtp-cipher.js';

const MKI_OCTETS = 4;
/** The peer has a new source each time that it restarts. Past this many, the oldest is forgotten. */
const MAX_SOURCES = 64;
/** More than the longest call can reach. */
const MAX_ROLLOVERS = 64;

export interface SrtpKeys {
  /** The two master keys differ, so that a packet cannot be played back to its sender. */
  sending: SrtpKey;
  receiving: SrtpKey;
  mki: number;
}

interface Stream {
  sending: SrtpKey;
  receiving: SrtpKey;
  /** The index of the last packet sent. */
  sent: number;
  /** By SSRC. Only an authentic packet adds one. */
  windows: Map<number, ReplayWindow>;
}

/** An IV is made of an SSRC and an index. Indexes begin afresh here, so each instance must send from a new SSRC. */
export class Srtp {
  readonly #mki = Buffer.alloc(MKI_OCTETS);
  readonly #rtp: Stream;
  readonly #rtcp: Stream;

  constructor({ sending, receiving, mki }: SrtpKeys) {
    const stream = (name: 'rtp' | 'rtcp', sent: number): Stream => ({
      sending: sessionKeyOf(sending, name),
      receiving: sessionKeyOf(receiving, name),
      sent,
      windows: new Map(),
    });
    this.#mki.writeUInt32BE(mki);
    this.#rtp = stream('rtp', -1);
    this.#rtcp = stream('rtcp', 0);
  }

  /** Whether a packet names this call's key. That proves nothing. */
  claims(packet: Buffer): boolean {
    return packet.subarray(-MKI_OCTETS).equals(this.#mki);
  }

  protectRtp(packet: Buffer): Buffer {
    const rtp = this.#rtp;
    rtp.sent = rtpIndexAfter(rtp.sent, packet);
    return Buffer.concat([encryptRtp(packet, rtp.sent, rtp.sending), this.#mki]);
  }

  protectRtcp(packet: Buffer): Buffer {
    return Buffer.concat([encryptRtcp(packet, ++this.#rtcp.sent, this.#rtcp.sending), this.#mki]);
  }

  /**
   * Undefined for a forgery or a replay. The rollover counter of a source that is new here, as all are after a restart,
   * is found by trying each that a call of this age can have reached.
   */
  openRtp(packet: Buffer, callAgeMs: number): Buffer | undefined {
    if (packet.length < RTP_HEADER_OCTETS + MKI_OCTETS) return undefined;
    const [sequence, ssrc] = [packet.readUInt16BE(2), packet.readUInt32BE(8)];
    const highest = this.#rtp.windows.get(ssrc)?.highest;
    const reachable = Math.min(1 + Math.ceil(Math.max(1, callAgeMs) / FRAME_MS / SEQUENCES), MAX_ROLLOVERS);
    // RFC 3711 3.3.1: the nearest index with that sequence number.
    const rollovers =
      highest === undefined
        ? [...Array(reachable).keys()]
        : [Math.max(0, Math.round((highest - sequence) / SEQUENCES))];
    for (const rollover of rollovers) {
      const plain = this.#open(this.#rtp, packet, ssrc, rollover * SEQUENCES + sequence, decryptRtp);
      if (plain) return plain;
    }
    return undefined;
  }

  /** Undefined for a forgery, a replay, or a packet that was sent unencrypted. */
  openRtcp(packet: Buffer): Buffer | undefined {
    const trailerAt = packet.length - MKI_OCTETS - RTCP_TRAILER_OCTETS;
    const index = trailerAt < RTCP_HEADER_OCTETS ? -1 : packet.readUInt32BE(trailerAt) - ENCRYPTED;
    return index < 0 ? undefined : this.#open(this.#rtcp, packet, packet.readUInt32BE(4), index, decryptRtcp);
  }

  #open(stream: Stream, packet: Buffer, ssrc: number, index: number, decrypt: typeof decryptRtp): Buffer | undefined {
    const { windows, receiving } = stream;
    const window = windows.get(ssrc) ?? new ReplayWindow();
    if (!this.claims(packet) || window.has(index)) return undefined;
    const plain = decrypt(packet.subarray(0, -MKI_OCTETS), index, receiving);
    if (!plain) return undefined;
    window.add(index);
    windows.set(ssrc, window);
    const [oldest = ssrc] = windows.keys();
    if (windows.size > MAX_SOURCES) windows.delete(oldest);
    return plain;
  }
}
