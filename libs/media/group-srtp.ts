/**
 * The SRTP and SRTCP of a protected group: TS 33.180 7.4.2 and 7.5.1. Each member sends under a master key of its own,
 * which the MKI names. An RTP packet also ends in its rollover counter (RFC 4771), so a listener can enter at any packet.
 */
import { randomInt } from 'node:crypto';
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

/** The GMK-ID, and then the sender's GUK-ID. */
export const GROUP_MKI_OCTETS = 8;
export const ROLLOVER_OCTETS = 4;
/** A sender's first rollover counter is below this. */
export const FIRST_ROLLOVERS = 2 ** 16;
/** Half of the range, which leaves the other half to count in. */
const FIRST_RTCP_INDEXES = 2 ** 30;
/** Past these, what was used longest ago is forgotten. Only an authentic packet adds one. */
const MAX_WINDOWS = 2048;
const MAX_SENDER_KEYS = 512;

export type SrtpStream = 'rtp' | 'rtcp';

/** One of the group's keys, as one member holds it. */
export interface MemberKey {
  gmkId: number;
  /** This member's own. */
  gukId: number;
  masterOf(gukId: number): SrtpKey;
}

/** `unreadable`: no key that this member holds vouches for it. */
export type Opened = Buffer | 'replayed' | 'unreadable';

/** Undefined while there is no key. */
export type Protect = (stream: SrtpStream, packet: Buffer) => Buffer | undefined;

interface Parts {
  /** What libsrtp would call the packet, less its MKI. */
  body: Buffer;
  mki: Buffer;
  ssrc: number;
  index: number;
}

/** One member's part in one group. It outlasts calls, so that one call's packets cannot be played again in the next. */
export class GroupSrtp {
  #keys: MemberKey[] = [];
  #lastHeard: number | undefined;
  /** By stream and MKI. */
  readonly #senderKeys = new Map<string, SrtpKey>();
  /** By stream, MKI and SSRC. */
  readonly #windows = new Map<string, ReplayWindow>();
  /** A call and a broadcast on the same ports are both offered a packet, which makes it no replay. */
  #latest: { packet: Buffer; opened: Opened } | undefined;

  /** It is another array whenever they change. */
  get keys(): readonly MemberKey[] {
    return this.#keys;
  }

  useKeys(keys: MemberKey[]): void {
    this.#keys = keys;
    this.#senderKeys.clear();
  }

  /**
   * For one SSRC. A group's key outlives every process that holds it, and relays may share an ID, so no stored count
   * could keep two senders' IVs apart. Instead both indexes begin at random: with the SSRC, that is over 60 random bits.
   */
  newSender(rollover = randomInt(FIRST_ROLLOVERS), rtcpIndex = randomInt(FIRST_RTCP_INDEXES)): Protect {
    const sent = { rtp: rollover * SEQUENCES - 1, rtcp: rtcpIndex };
    return (stream, packet) => {
      const key = this.#sendingKey;
      if (!key) return undefined;
      const index = stream === 'rtp' ? rtpIndexAfter(sent.rtp, packet) : sent.rtcp + 1;
      sent[stream] = index;
      return this.#protect(stream, packet, index, key);
    };
  }

  open(stream: SrtpStream, packet: Buffer): Opened {
    if (this.#latest?.packet !== packet) this.#latest = { packet, opened: this.#open(stream, packet) };
    return this.#latest.opened;
  }

  /** The key that the radios were last heard to use, since they surely have that one. Until then, the first. */
  get #sendingKey(): MemberKey | undefined {
    return this.#keys.find(({ gmkId }) => gmkId === this.#lastHeard) ?? this.#keys[0];
  }

  #protect(stream: SrtpStream, packet: Buffer, index: number, key: MemberKey): Buffer {
    const trailer = Buffer.alloc(GROUP_MKI_OCTETS + (stream === 'rtp' ? ROLLOVER_OCTETS : 0));
    trailer.writeUInt32BE(key.gmkId);
    trailer.writeUInt32BE(key.gukId, 4);
    if (stream === 'rtp') trailer.writeUInt32BE(Math.floor(index / SEQUENCES), GROUP_MKI_OCTETS);
    const sender = `${stream} ${trailer.toString('hex', 0, GROUP_MKI_OCTETS)}`;
    const sessionKey = this.#senderKeys.get(sender) ?? sessionKeyOf(key.masterOf(key.gukId), stream);
    // Noted as received, so that it cannot be played back to its sender either.
    this.#note(sender, sessionKey, ssrcOf(stream, packet), index);
    return Buffer.concat([(stream === 'rtp' ? encryptRtp : encryptRtcp)(packet, index, sessionKey), trailer]);
  }

  #open(stream: SrtpStream, packet: Buffer): Opened {
    const parts = partsOf(stream, packet);
    const key = parts && this.#keys.find(({ gmkId }) => gmkId === parts.mki.readUInt32BE());
    if (!parts || !key) return 'unreadable';
    const { body, mki, ssrc, index } = parts;
    const sender = `${stream} ${mki.toString('hex')}`;
    if (this.#windows.get(`${sender} ${ssrc}`)?.has(index)) return 'replayed';
    const sessionKey = this.#senderKeys.get(sender) ?? sessionKeyOf(key.masterOf(mki.readUInt32BE(4)), stream);
    const plain = (stream === 'rtp' ? decryptRtp : decryptRtcp)(body, index, sessionKey);
    if (!plain) return 'unreadable';
    this.#note(sender, sessionKey, ssrc, index);
    this.#lastHeard = key.gmkId;
    return plain;
  }

  #note(sender: string, sessionKey: SrtpKey, ssrc: number, index: number): void {
    const source = `${sender} ${ssrc}`;
    const window = this.#windows.get(source) ?? new ReplayWindow();
    window.add(index);
    remember(this.#windows, source, window, MAX_WINDOWS);
    remember(this.#senderKeys, sender, sessionKey, MAX_SENDER_KEYS);
  }
}

function partsOf(stream: SrtpStream, packet: Buffer): Parts | undefined {
  const mkiAt = packet.length - GROUP_MKI_OCTETS - (stream === 'rtp' ? ROLLOVER_OCTETS : 0);
  if (mkiAt < (stream === 'rtp' ? RTP_HEADER_OCTETS : RTCP_HEADER_OCTETS + RTCP_TRAILER_OCTETS)) return undefined;
  const index =
    stream === 'rtp'
      ? packet.readUInt32BE(mkiAt + GROUP_MKI_OCTETS) * SEQUENCES + packet.readUInt16BE(2)
      : packet.readUInt32BE(mkiAt - RTCP_TRAILER_OCTETS) - ENCRYPTED;
  const [body, mki] = [packet.subarray(0, mkiAt), packet.subarray(mkiAt, mkiAt + GROUP_MKI_OCTETS)];
  return index < 0 ? undefined : { body, mki, ssrc: ssrcOf(stream, packet), index };
}

function ssrcOf(stream: SrtpStream, packet: Buffer): number {
  return packet.readUInt32BE(stream === 'rtp' ? 8 : 4);
}

function remember<Value>(table: Map<string, Value>, key: string, value: Value, limit: number): void {
  table.delete(key);
  table.set(key, value);
  if (table.size > limit) table.delete(table.keys().next().value ?? key);
}
