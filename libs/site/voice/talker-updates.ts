import { SITE_LIMITS } from '../limits.js';

const PERIOD_MS = 100;

/** Lets changes of talker into the picture at a rate that cannot crowd out an emergency. The latest always arrives. */
export class TalkerUpdates {
  readonly #show: (machine: string) => void;
  /** Oldest first, so that a busy call cannot keep another waiting. */
  readonly #changed = new Set<string>();
  #timeout: NodeJS.Timeout | undefined;

  constructor(show: (machine: string) => void) {
    this.#show = show;
  }

  note(machine: string): void {
    this.#changed.add(machine);
    this.#timeout ??= setTimeout(() => this.#flush());
  }

  forget(machine: string): void {
    this.#changed.delete(machine);
  }

  close(): void {
    clearTimeout(this.#timeout);
  }

  #flush(): void {
    const due = [...this.#changed].slice(0, (SITE_LIMITS.talkerChangesPerSecond * PERIOD_MS) / 1000);
    this.#timeout = due.length > 0 ? setTimeout(() => this.#flush(), PERIOD_MS) : undefined;
    for (const machine of due) {
      this.#changed.delete(machine);
      this.#show(machine);
    }
  }
}
