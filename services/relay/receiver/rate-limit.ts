const WINDOW_MS = 60_000;

/** Lets so many things through each minute for each topic, and for so many topics at a time. */
export class RateLimit {
  readonly #perTopic: number;
  readonly #topics: number;
  /** Oldest first. */
  readonly #windows = new Map<string, { since: number; count: number }>();

  constructor({ perTopic, topics }: { perTopic: number; topics: number }) {
    this.#perTopic = perTopic;
    this.#topics = topics;
  }

  allows(topic: string): boolean {
    const now = performance.now();
    for (const [past, { since }] of this.#windows) {
      if (now - since < WINDOW_MS) break;
      this.#windows.delete(past);
    }
    if (!this.#windows.has(topic) && this.#windows.size >= this.#topics) return false;
    const window = this.#windows.get(topic) ?? { since: now, count: 0 };
    this.#windows.set(topic, window);
    return ++window.count <= this.#perTopic;
  }
}
