/** PCM to AMR-WB, by the system's vo-amrwbenc. Nothing else needs that library, so it may be absent. */
import { BEST_MODE, FRAME_SAMPLES, type Frame, MAX_FRAME_OCTETS } from './frame.js';
import type { Pcm } from './pcm.js';

/** Each frame builds on those before it, so use one encoder for each talk burst. */
export interface Encoder {
  /** Takes any number of samples. Those that do not fill a frame wait for the next call. */
  encode(pcm: Pcm): Frame[];
  /** Returns what was waiting, padded with silence, and frees memory that the garbage collector does not see. */
  close(): Frame[];
}

export interface EncoderOptions {
  /** 0 to 8; the best if left out. */
  mode?: number;
  /** In pauses, give comfort noise and NO_DATA rather than speech. */
  dtx?: boolean;
}

export type EncoderSupport =
  | { ok: true; createEncoder(options?: EncoderOptions): Encoder }
  /** `advice` says what to install, for a person to read. */
  | { ok: false; problem: 'NO_LIBRARY' | 'NO_BINDING'; advice: string };

/** enc_if.h */
interface Native {
  init(): unknown;
  encode(state: unknown, mode: number, speech: Int16Array, out: Buffer, dtx: number): number;
  exit(state: unknown): void;
}

const LIBRARIES = [
  'libvo-amrwbenc.so.0',
  'libvo-amrwbenc.0.dylib',
  '/opt/homebrew/lib/libvo-amrwbenc.0.dylib',
  '/opt/local/lib/libvo-amrwbenc.0.dylib',
];

/** Never rejects. `MONP_AMRWB_ENCODER` names the library's file where the system would not find it. */
export async function loadEncoder(file = process.env.MONP_AMRWB_ENCODER): Promise<EncoderSupport> {
  const koffi = await import('koffi').catch(() => undefined);
  if (!koffi) {
    const advice = 'Encoding speech needs the npm package koffi, built for this platform: npm ci --include=optional';
    return { ok: false, problem: 'NO_BINDING', advice };
  }
  for (const candidate of file ? [file] : LIBRARIES) {
    try {
      const library = koffi.default.load(candidate);
      const native: Native = {
        init: library.func('void *E_IF_init()'),
        encode: library.func('int E_IF_encode(void *state, int mode, const int16_t *speech, uint8_t *out, int dtx)'),
        exit: library.func('void E_IF_exit(void *state)'),
      };
      return { ok: true, createEncoder: (options = {}) => createEncoder(native, options) };
    } catch {
      // It may go by the next name.
    }
  }
  const advice = file
    ? 'Encoding speech needs the library vo-amrwbenc, and MONP_AMRWB_ENCODER does not name it.'
    : 'Encoding speech needs the library vo-amrwbenc. On Debian or Ubuntu: apt-get install libvo-amrwbenc0';
  return { ok: false, problem: 'NO_LIBRARY', advice };
}

function createEncoder(native: Native, { mode = BEST_MODE, dtx = false }: EncoderOptions): Encoder {
  // The library indexes its tables by the mode, unchecked.
  if (!Number.isInteger(mode) || mode < 0 || mode > BEST_MODE) throw new RangeError(`AMR-WB has no mode ${mode}`);
  const state = native.init();
  const speech = new Int16Array(FRAME_SAMPLES);
  let waiting = 0;
  let closed = false;

  const encodeWaiting = (): Frame => {
    const out = Buffer.alloc(MAX_FRAME_OCTETS);
    const octets = native.encode(state, mode, speech.fill(0, waiting), out, dtx ? 1 : 0);
    waiting = 0;
    return out.subarray(0, octets);
  };
  return {
    encode(pcm): Frame[] {
      const frames: Frame[] = [];
      if (closed) return frames;
      for (const sample of pcm) {
        speech[waiting++] = sample;
        if (waiting === FRAME_SAMPLES) frames.push(encodeWaiting());
      }
      return frames;
    },
    close(): Frame[] {
      if (closed) return [];
      closed = true;
      const frames = waiting > 0 ? [encodeWaiting()] : [];
      native.exit(state);
      return frames;
    },
  };
}
