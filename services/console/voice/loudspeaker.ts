import { signal } from '@preact/signals';
import type { Audio } from '../api/json.js';
import { FRAME_SAMPLES, SAMPLE_RATE, samplesOf } from './pcm.js';
import { Playout } from './playout.js';

/** However many talk at once, the rest of the scale is left to the alarm. */
const LOUDEST = 0.7;
const CUE = { hertz: { go: 1320, stop: 220 }, seconds: 0.12, volume: 0.25 };

/** Mixes the live bursts, one recording and the cues of the talk button. */
export class Loudspeaker {
  /** The ID of the recording that plays, if any. */
  readonly replaying = signal('');
  readonly #context: AudioContext;
  /** By burst. The dispatcher limits them, and ends each one. */
  readonly #playouts = new Map<string, Playout>();
  #limiter: WaveShaperNode | undefined;
  #recording: AudioBufferSourceNode | undefined;

  constructor(context: AudioContext) {
    this.#context = context;
  }

  play({ burstId, position, pcm }: Audio): void {
    // While the browser blocks sound, its clock stands still: all this would be played later.
    if (this.#context.state !== 'running' || !pcm) return;
    const samples = samplesOf(pcm);
    const playout = this.#playouts.get(burstId) ?? new Playout();
    this.#playouts.set(burstId, playout);
    const now = Math.round(this.#context.currentTime * SAMPLE_RATE);
    const at = playout.place(position * FRAME_SAMPLES, samples.length, now);
    if (at !== undefined) this.#source(bufferOf(samples)).start(at / SAMPLE_RATE);
  }

  forget(burstId: string): void {
    this.#playouts.delete(burstId);
  }

  forgetAll(): void {
    this.#playouts.clear();
  }

  /** For an operator whose eyes are elsewhere. */
  cue(meaning: keyof typeof CUE.hertz): void {
    const samples = new Float32Array(CUE.seconds * SAMPLE_RATE).map((_, index, { length }) => {
      const wave = Math.sin((2 * Math.PI * CUE.hertz[meaning] * index) / SAMPLE_RATE);
      return CUE.volume * Math.sin((Math.PI * index) / length) * wave;
    });
    this.#source(bufferOf(samples)).start();
  }

  /** Takes the place of the recording that plays. */
  async replay(id: string, wav: Promise<Response>): Promise<void> {
    this.stopReplay();
    this.replaying.value = id;
    try {
      const buffer = await this.#context.decodeAudioData(await (await wav).arrayBuffer());
      if (this.replaying.value !== id || this.#recording) return;
      const recording = this.#source(buffer);
      recording.addEventListener('ended', () => recording === this.#recording && this.stopReplay());
      recording.start();
      this.#recording = recording;
    } catch (error) {
      if (this.replaying.value === id) this.stopReplay();
      throw error;
    }
  }

  stopReplay(): void {
    this.#recording?.stop();
    this.#recording = undefined;
    this.replaying.value = '';
  }

  #source(buffer: AudioBuffer): AudioBufferSourceNode {
    if (!this.#limiter) {
      this.#limiter = new WaveShaperNode(this.#context, { curve: [-LOUDEST, LOUDEST] });
      this.#limiter.connect(this.#context.destination);
    }
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.connect(this.#limiter);
    return source;
  }
}

function bufferOf(samples: Float32Array<ArrayBuffer>): AudioBuffer {
  const buffer = new AudioBuffer({ length: samples.length, sampleRate: SAMPLE_RATE });
  buffer.copyToChannel(samples, 0);
  return buffer;
}
