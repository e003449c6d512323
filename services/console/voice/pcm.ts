/** Between Web Audio's samples and the API's: 16 bits, little-endian, in base64. */
export const SAMPLE_RATE = 16_000;
export const FRAME_SAMPLES = 320;

const FULL_SCALE = 0x8000;

export function samplesOf(pcm: string): Float32Array<ArrayBuffer> {
  const view = new DataView(Uint8Array.from(atob(pcm), (octet) => octet.charCodeAt(0)).buffer);
  return new Float32Array(view.byteLength >> 1).map((_, index) => view.getInt16(2 * index, true) / FULL_SCALE);
}

export function pcmOf(samples: Float32Array): string {
  const view = new DataView(new ArrayBuffer(2 * samples.length));
  for (const [index, sample] of samples.entries()) {
    view.setInt16(2 * index, Math.max(-FULL_SCALE, Math.min(FULL_SCALE - 1, sample * FULL_SCALE)), true);
  }
  return btoa(String.fromCharCode(...new Uint8Array(view.buffer)));
}
