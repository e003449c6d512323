/** The RTP payload of AMR-WB (RFC 4867 4.3 and 4.4): one channel, without interleaving, CRCs or robust sorting. */
import { BEST_MODE, type Frame, speechBits } from './frame.js';

/** `octetAligned` is `octet-align=1` in SDP; the other is the default. */
export const PAYLOAD_MODES = ['bandwidthEfficient', 'octetAligned'] as const;
export type PayloadMode = (typeof PAYLOAD_MODES)[number];

export interface Payload {
  /** Consecutive, the first at the packet's timestamp. */
  frames: Frame[];
  /** The speech mode that the sender would like to receive (CMR). */
  requestedMode?: number;
}

type PayloadProblem = 'WRONG_LENGTH' | 'RESERVED_FRAME_TYPE' | 'TOO_MANY_FRAMES';

export type PayloadReading = { ok: true; payload: Payload } | { ok: false; problem: PayloadProblem };

/** One second. MCPTT clients offer a `maxptime` of 240 ms. */
const MAX_PAYLOAD_FRAMES = 50;

const CMR_BITS = 4;
const NO_REQUEST = 15;
/** An entry of the table of contents, F, FT and Q, is laid out as the top of a frame's header octet. */
const ENTRY_BITS = 6;
const FOLLOWED = 0x80;
const TYPE_AND_QUALITY = 0x7c;

/** The two modes differ only in whether each field is padded to whole octets. */
function widthOf(bits: number, mode: PayloadMode): number {
  return mode === 'octetAligned' ? 8 * Math.ceil(bits / 8) : bits;
}

/** Never throws. A payload of the other mode nearly always fails by its length. */
export function decodePayload(bytes: Buffer, mode: PayloadMode): PayloadReading {
  let offset = 0;
  const take = (bits: number): Buffer => {
    const field = Buffer.alloc(Math.ceil(bits / 8));
    copyBits(bytes, offset, field, 0, bits);
    offset += widthOf(bits, mode);
    return field;
  };

  const request = take(CMR_BITS).readUInt8(0) >> 4;
  const entries: number[] = [];
  for (let followed = true; followed; ) {
    if (entries.length === MAX_PAYLOAD_FRAMES) return { ok: false, problem: 'TOO_MANY_FRAMES' };
    const entry = take(ENTRY_BITS).readUInt8(0);
    entries.push(entry & TYPE_AND_QUALITY);
    followed = (entry & FOLLOWED) !== 0;
  }

  const frames: Frame[] = [];
  for (const header of entries) {
    const bits = speechBits(header);
    // RFC 4867 4.3.2: the whole packet is discarded.
    if (bits === undefined) return { ok: false, problem: 'RESERVED_FRAME_TYPE' };
    frames.push(Buffer.concat([Buffer.of(header), take(bits)]));
  }
  // RFC 4867 4.5.1
  if (Math.ceil(offset / 8) !== bytes.length) return { ok: false, problem: 'WRONG_LENGTH' };
  return { ok: true, payload: request <= BEST_MODE ? { frames, requestedMode: request } : { frames } };
}

/** There must be at least one frame, and each must pass `isFrame`. */
export function encodePayload({ frames, requestedMode = NO_REQUEST }: Payload, mode: PayloadMode): Buffer {
  const bytes = Buffer.alloc(frames.reduce((octets, frame) => octets + frame.length, 1));
  let offset = 0;
  const put = (field: Buffer, bits: number): void => {
    copyBits(field, 0, bytes, offset, bits);
    offset += widthOf(bits, mode);
  };

  put(Buffer.of(requestedMode << 4), CMR_BITS);
  frames.forEach((frame, index) => {
    put(Buffer.of((frame.readUInt8(0) & TYPE_AND_QUALITY) | (index < frames.length - 1 ? FOLLOWED : 0)), ENTRY_BITS);
  });
  for (const frame of frames) put(frame.subarray(1), speechBits(frame.readUInt8(0)) ?? 0);
  return bytes.subarray(0, Math.ceil(offset / 8));
}

/** Offsets count bits from the most significant. The target must be zeroed; beyond its end the source reads as zeros. */
function copyBits(source: Buffer, from: number, target: Buffer, to: number, count: number): void {
  for (let bit = 0; bit < count; bit++) {
    const read = from + bit;
    const write = to + bit;
    if ((source[read >> 3] ?? 0) & (0x80 >> (read & 7))) {
      target[write >> 3] = (target[write >> 3] ?? 0) | (0x80 >> (write & 7));
    }
  }
}
