/** RTP packets (RFC 3550 5.1). */

export interface RtpPacket {
  payloadType: number;
  /** With AMR-WB, the packet begins a talk spurt (RFC 4867 4.1). */
  marker: boolean;
  sequence: number;
  timestamp: number;
  ssrc: number;
  payload: Buffer;
}

type RtpProblem = 'TRUNCATED' | 'WRONG_VERSION' | 'RTCP' | 'BAD_PADDING';

export type RtpReading = { ok: true; packet: RtpPacket } | { ok: false; problem: RtpProblem };

export const RTP_HEADER_OCTETS = 12;
const VERSION = 2;
const PADDING = 0x20;
const EXTENSION = 0x10;
const MARKER = 0x80;

/** Skips contributing sources, a header extension and padding. Never throws. */
export function decodeRtp(bytes: Buffer): RtpReading {
  if (bytes.length < RTP_HEADER_OCTETS) return { ok: false, problem: 'TRUNCATED' };
  const flags = bytes.readUInt8(0);
  const type = bytes.readUInt8(1);
  if (flags >> 6 !== VERSION) return { ok: false, problem: 'WRONG_VERSION' };
  // RFC 5761 4
  if (type >= 192 && type <= 223) return { ok: false, problem: 'RTCP' };

  const start = rtpHeaderLength(bytes);
  if (start > bytes.length) return { ok: false, problem: 'TRUNCATED' };

  const padding = flags & PADDING ? bytes.readUInt8(bytes.length - 1) : 0;
  if (flags & PADDING && (padding === 0 || start + padding > bytes.length))
    return { ok: false, problem: 'BAD_PADDING' };

  const packet = {
    payloadType: type & ~MARKER,
    marker: (type & MARKER) !== 0,
    sequence: bytes.readUInt16BE(2),
    timestamp: bytes.readUInt32BE(4),
    ssrc: bytes.readUInt32BE(8),
    payload: bytes.subarray(start, bytes.length - padding),
  };
  return { ok: true, packet };
}

/** With its contributing sources and extension. It may be longer than a damaged packet. */
export function rtpHeaderLength(bytes: Buffer): number {
  const flags = bytes.readUInt8(0);
  const fixed = RTP_HEADER_OCTETS + 4 * (flags & 0x0f);
  if (!(flags & EXTENSION)) return fixed;
  return fixed + 4 + (fixed + 4 <= bytes.length ? 4 * bytes.readUInt16BE(fixed + 2) : 0);
}

/** The sequence number and the timestamp wrap around here, so a sender may simply count on. */
export function encodeRtp({ payloadType, marker, sequence, timestamp, ssrc, payload }: RtpPacket): Buffer {
  const header = Buffer.alloc(RTP_HEADER_OCTETS);
  header.writeUInt8(VERSION << 6, 0);
  header.writeUInt8((marker ? MARKER : 0) | payloadType, 1);
  header.writeUInt16BE(sequence & 0xffff, 2);
  header.writeUInt32BE(timestamp >>> 0, 4);
  header.writeUInt32BE(ssrc, 8);
  return Buffer.concat([header, payload]);
}
