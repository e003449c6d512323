/** Uncoded speech: 16-bit samples of one channel at 16 kHz. */
import { SAMPLE_RATE } from './frame.js';

export type Pcm = Int16Array;

/** Of the resampling filter, on each side. More make its edge steeper. */
const ZERO_CROSSINGS = 16;
/** Where that edge lies, as a share of the lower Nyquist frequency. AMR-WB carries nothing above 7 kHz. */
const CUTOFF = 0.92;

/** Little-endian, as in WAV files and the API. */
export function pcmToBytes(pcm: Pcm): Buffer {
  const bytes = Buffer.alloc(2 * pcm.length);
  pcm.forEach((sample, index) => {
    bytes.writeInt16LE(sample, 2 * index);
  });
  return bytes;
}

export function pcmFromBytes(bytes: Buffer): Pcm {
  return new Int16Array(bytes.length >> 1).map((_, index) => bytes.readInt16LE(2 * index));
}

/** From samples between -1 and 1. Louder ones are clipped. */
export function pcmFromFloats(samples: Float32Array): Pcm {
  return new Int16Array(samples.length).map((_, index) =>
    Math.max(-32768, Math.min(32767, Math.round((samples[index] ?? 0) * 32768))),
  );
}

/** To 16 kHz, through a Hann-windowed sinc, so that what lies above 8 kHz does not fold into the speech. */
export function resample(samples: Float32Array, rate: number): Float32Array {
  if (rate === SAMPLE_RATE) return samples;
  const step = rate / SAMPLE_RATE;
  const bandwidth = CUTOFF * Math.min(1, 1 / step);
  const reach = ZERO_CROSSINGS / bandwidth;
  return new Float32Array(Math.round(samples.length / step)).map((_, index) => {
    const centre = index * step;
    let sum = 0;
    for (let tap = Math.ceil(centre - reach); tap <= centre + reach; tap++) {
      const angle = Math.PI * bandwidth * (tap - centre);
      const sinc = angle === 0 ? 1 : Math.sin(angle) / angle;
      sum += (samples[tap] ?? 0) * sinc * (0.5 + 0.5 * Math.cos(angle / ZERO_CROSSINGS));
    }
    return sum * bandwidth;
  });
}
