import { SAMPLE_RATE } from './pcm.js';

const BUFFER = 0.08 * SAMPLE_RATE;
/** How far a burst may fall behind, and how much of it may wait to be played. */
const MAX_LAG = SAMPLE_RATE;

/** When to play each piece of one burst. Every time is a count of samples. */
export class Playout {
  /** When the burst's first sample was, or would have been, played. */
  #origin: number | undefined;
  #lag = 0;

  /** `offset` is the piece's place in the burst. Answers with nothing for a piece that is to be dropped. */
  place(offset: number, length: number, now: number): number | undefined {
    this.#origin ??= now + BUFFER - offset;
    const wait = this.#origin + offset - now;
    if (wait > MAX_LAG) {
      this.#origin -= length;
      return undefined;
    }
    if (wait < 0) {
      if (this.#lag - wait > MAX_LAG) return undefined;
      // A short stall makes a pause, and loses no word.
      this.#lag += BUFFER - wait;
      this.#origin += BUFFER - wait;
    }
    return this.#origin + offset;
  }
}
