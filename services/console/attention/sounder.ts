import { signal } from '@preact/signals';
import type { Attention } from '../view/attention.js';

type Tune = NonNullable<Attention['tune']>;

/** Each is a list of [hertz, seconds], played round and round. Zero hertz is a rest. */
// biome-ignore format: a tune to a line
const TUNES: Record<Tune, [number, number][]> = {
  alarm: [[880, 0.22], [660, 0.22], [880, 0.22], [660, 0.22], [0, 1.4]],
  ring: [[523, 0.15], [659, 0.3], [0, 2.5]],
  lost: [[330, 0.25], [247, 0.4], [0, 9]],
};

/** One short, high note, which none of the tunes has. */
const BLIP: [number, number][] = [[1320, 0.09]];
const BLIP_VOLUME = 0.06;
const BLIP_PAUSE_MS = 3000;

const VOLUME = 0.3;
const FADE_SECONDS = 0.01;

/** Plays one tune at a time. The audio thread does the repeating, because a hidden tab's timers all but stop. */
export class Sounder {
  /** Browsers allow no sound until the page has been clicked or a key pressed. */
  readonly blocked = signal(false);
  readonly #context = new AudioContext();
  #playing: { tune: Tune; source: AudioBufferSourceNode } | undefined;
  #blippedAt = Number.NEGATIVE_INFINITY;

  constructor() {
    const check = (): void => {
      this.blocked.value = this.#context.state !== 'running';
    };
    this.#context.addEventListener('statechange', check);
    check();
    for (const gesture of ['click', 'keydown']) document.addEventListener(gesture, () => void this.#context.resume());
  }

  /** Without a tune, falls silent. */
  play(tune?: Tune): void {
    if (tune === this.#playing?.tune) return;
    this.#playing?.source.stop();
    this.#playing = tune && { tune, source: this.#start(TUNES[tune], VOLUME, true) };
  }

  /** Tells of a message. It gives way to any tune, and many messages never add up to one. */
  blip(): void {
    if (this.#playing || this.blocked.peek() || performance.now() - this.#blippedAt < BLIP_PAUSE_MS) return;
    this.#blippedAt = performance.now();
    this.#start(BLIP, BLIP_VOLUME, false);
  }

  /** Lets an operator check the loudspeaker. */
  test(): void {
    this.#start(TUNES.alarm, VOLUME, false);
  }

  #start(notes: [number, number][], volume: number, loop: boolean): AudioBufferSourceNode {
    const { sampleRate, destination } = this.#context;
    const samples = notes.flatMap(([hertz, seconds]) =>
      Array.from({ length: Math.round(seconds * sampleRate) }, (_, index) => {
        const time = index / sampleRate;
        const fade = Math.min(1, time / FADE_SECONDS, (seconds - time) / FADE_SECONDS);
        return volume * fade * Math.sin(2 * Math.PI * hertz * time);
      }),
    );
    const buffer = new AudioBuffer({ length: samples.length, sampleRate });
    buffer.copyToChannel(Float32Array.from(samples), 0);
    const source = new AudioBufferSourceNode(this.#context, { buffer, loop });
    source.connect(destination);
    source.start();
    return source;
  }
}
