import { MAX_LATENESS_MS } from '../../../libs/media/lateness.js';

/** The messages that a stream has been given and has not sent yet. */
export class Backlog {
  readonly #limit: number;
  readonly #givenAt: number[] = [];

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Audio would arrive late, or take the room that other messages need. */
  get isCongested(): boolean {
    const [oldest = Number.POSITIVE_INFINITY] = this.#givenAt;
    return performance.now() - oldest > MAX_LATENESS_MS || this.#givenAt.length >= this.#limit / 2;
  }

  get isFull(): boolean {
    return this.#givenAt.length >= this.#limit;
  }

  /** Returns what to call once the message has left. */
  add(): () => void {
    this.#givenAt.push(performance.now());
    return () => void this.#givenAt.shift();
  }
}
