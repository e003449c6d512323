/** AMR-WB frames, and their places in time. */

/** 20 ms of speech in the storage form of RFC 4867 5.3: the octet `FT << 3 | Q << 2`, then the padded speech bits. */
export type Frame = Buffer;

/** `position` counts frames from the start of a talk burst. One that is left out was lost, or fell in a pause. */
export interface PlacedFrame {
  position: number;
  frame: Frame;
}

/** Frames that follow each other without a gap, the first at `position`. */
export interface Run {
  position: number;
  frames: Frame[];
}

export const SAMPLE_RATE = 16_000;
export const FRAME_MS = 20;
/** Also a frame's length in ticks of the RTP clock. */
export const FRAME_SAMPLES = 320;
/** Frame types 0 to 8 are the speech modes, from 6.60 to 23.85 kbit/s. */
export const BEST_MODE = 8;
export const MAX_FRAME_OCTETS = 61;

/** By frame type (TS 26.201 table 1a). 9 is comfort noise, 10 to 13 are reserved, 14 is lost speech and 15 no data. */
const SPEECH_BITS = [132, 177, 253, 285, 317, 365, 397, 461, 477, 40, undefined, undefined, undefined, undefined, 0, 0];

/** Stands for 20 ms in which nothing came. A decoder conceals it after speech, and plays comfort noise in a pause. */
export const NO_DATA: Frame = Buffer.of(0x7c);

export function typeOf(header: number): number {
  return (header >> 3) & 0x0f;
}

/** Undefined for a reserved frame type. */
export function speechBits(header: number): number | undefined {
  return SPEECH_BITS[typeOf(header)];
}

/** With the header octet. Undefined for a reserved frame type. */
export function frameOctets(header: number): number | undefined {
  const bits = speechBits(header);
  return bits === undefined ? undefined : 1 + Math.ceil(bits / 8);
}

export function isFrame(bytes: Buffer): boolean {
  return bytes.length > 0 && frameOctets(bytes.readUInt8(0)) === bytes.length;
}

/** Parts frames that lie back to back. `rest` begins with one that is cut short or of a reserved type. */
export function splitFrames(bytes: Buffer): { frames: Frame[]; rest: Buffer } {
  const frames: Frame[] = [];
  let offset = 0;
  while (offset < bytes.length) {
    const octets = frameOctets(bytes.readUInt8(offset));
    if (octets === undefined || offset + octets > bytes.length) break;
    frames.push(bytes.subarray(offset, offset + octets));
    offset += octets;
  }
  return { frames, rest: bytes.subarray(offset) };
}

/** Gathers frames, which must be in order, into as few runs as hold them. */
export function runsOf(placed: PlacedFrame[]): Run[] {
  const runs: Run[] = [];
  for (const { position, frame } of placed) {
    const last = runs.at(-1);
    if (last && last.position + last.frames.length === position) last.frames.push(frame);
    else runs.push({ position, frames: [frame] });
  }
  return runs;
}

/** One frame for every position from `start` to the last one placed, with NO_DATA in the gaps. */
export function withoutGaps(placed: PlacedFrame[], start = 0): Frame[] {
  const frames: Frame[] = [];
  for (const { position, frame } of placed) {
    while (start + frames.length < position) frames.push(NO_DATA);
    if (start + frames.length === position) frames.push(frame);
  }
  return frames;
}
