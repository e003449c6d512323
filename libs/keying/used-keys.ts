/** Only a holder of valid keys adds to these, and it takes a pairing each time. */
const MAX_USED_KEYS = 20_000;

/** The keys that callers have offered, until their messages are stale. */
export class UsedKeys {
  /** When each may be forgotten, oldest first. */
  readonly #staleAt = new Map<string, number>();
  readonly #onChange: (name: string, staleAt: number | undefined) => void;
  readonly #utc: () => number;

  /** `onChange` is for a host that stores them. */
  constructor(
    onChange: (name: string, staleAt: number | undefined) => void = () => {},
    utc = (): number => Date.now(),
  ) {
    this.#onChange = onChange;
    this.#utc = utc;
  }

  has(name: string): boolean {
    return this.#staleAt.has(name);
  }

  add(name: string, staleAt: number): void {
    this.#staleAt.set(name, staleAt);
    this.#onChange(name, staleAt);
    const now = this.#utc();
    for (const [oldest, at] of this.#staleAt) {
      if (at >= now && this.#staleAt.size <= MAX_USED_KEYS) break;
      this.#staleAt.delete(oldest);
      this.#onChange(oldest, undefined);
    }
  }
}
