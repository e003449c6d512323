/** AMR-WB to PCM, by opencore-amr compiled to WebAssembly. */
import { decoder } from '@audio/decode-amr';
import { writeAwb } from './awb.js';
import type { Frame } from './frame.js';
import { type Pcm, pcmFromFloats } from './pcm.js';

/** Each frame builds on those before it, so use one decoder for each talk burst. */
export interface Decoder {
  /** 320 samples for each frame, which must pass `isFrame`. */
  decode(frames: Frame[]): Pcm;
  /** Frees memory that the garbage collector does not see. */
  close(): void;
}

export async function createDecoder(): Promise<Decoder> {
  const stream = await decoder();
  stream.decode(writeAwb([]));
  return {
    decode: (frames) => pcmFromFloats(stream.decode(Buffer.concat(frames)).channelData[0] ?? new Float32Array()),
    close: () => stream.free(),
  };
}

export async function decodeFrames(frames: Frame[]): Promise<Pcm> {
  const whole = await createDecoder();
  try {
    return whole.decode(frames);
  } finally {
    whole.close();
  }
}
