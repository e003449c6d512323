/** Runs a task on request, but leaves at least `gapMs()` between runs. After a quiet spell the first run does not wait. */
export class Throttle {
  readonly #task: () => void;
  readonly #gapMs: () => number;
  #gap: NodeJS.Timeout | undefined;
  #isRequested = false;

  constructor(gapMs: () => number, task: () => void) {
    this.#gapMs = gapMs;
    this.#task = task;
  }

  /** All requests in one turn of the event loop share a run. */
  readonly request = (): void => {
    if (!this.#isRequested && !this.#gap) queueMicrotask(this.#run);
    this.#isRequested = true;
  };

  readonly #run = (): void => {
    this.#gap = this.#isRequested ? setTimeout(this.#run, this.#gapMs()) : undefined;
    if (!this.#isRequested) return;
    this.#isRequested = false;
    this.#task();
  };
}
