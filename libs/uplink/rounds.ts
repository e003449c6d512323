/** Runs a task when asked, but in rounds at least `gapMs()` apart. After a quiet spell the first round does not wait. */
export class Rounds {
  readonly #task: () => void;
  readonly #gapMs: () => number;
  #gap: NodeJS.Timeout | undefined;
  #isAsked = false;

  constructor(gapMs: () => number, task: () => void) {
    this.#gapMs = gapMs;
    this.#task = task;
  }

  /** All who ask in one turn share a round. */
  readonly ask = (): void => {
    if (!this.#isAsked && !this.#gap) queueMicrotask(this.#run);
    this.#isAsked = true;
  };

  readonly #run = (): void => {
    this.#gap = this.#isAsked ? setTimeout(this.#run, this.#gapMs()) : undefined;
    if (!this.#isAsked) return;
    this.#isAsked = false;
    this.#task();
  };
}
