/** Counts and samples that stay small. */

const MAX_VALUES = 16;
const MAX_SAMPLES = 1000;

/** How often each value came. Values past the limit are only counted, as `others`. */
export class Tally<Value extends string | number = string> {
  others = 0;
  readonly #counts = new Map<Value, number>();

  add(value: Value, count = 1): void {
    if (this.#counts.size >= MAX_VALUES && !this.#counts.has(value)) this.others += count;
    else this.#counts.set(value, this.countOf(value) + count);
  }

  countOf(value: Value): number {
    return this.#counts.get(value) ?? 0;
  }

  /** The most frequent first. */
  get values(): Value[] {
    return [...this.#counts.keys()].sort((a, b) => this.countOf(b) - this.countOf(a));
  }

  toString(): string {
    const counts = this.values.map((value) => `${value} (${this.countOf(value)})`);
    return [...counts, ...(this.others > 0 ? [`others (${this.others})`] : [])].join(', ');
  }

  toJSON(): { value: Value | null; count: number }[] {
    const counts = this.values.map((value) => ({ value, count: this.countOf(value) }));
    return this.others > 0 ? [...counts, { value: null, count: this.others }] : counts;
  }
}

/** The first so many measurements of one quantity. */
export class Samples {
  readonly #values: number[] = [];

  add(value: number): void {
    if (this.#values.length < MAX_SAMPLES) this.#values.push(value);
  }

  get count(): number {
    return this.#values.length;
  }

  /** Always a value that was measured. */
  get median(): number | undefined {
    return this.#values.toSorted((a, b) => a - b)[(this.count - 1) >> 1];
  }

  /** How many differ from the median by no more than this part of it. */
  near(tolerance: number): number {
    const { median = 0 } = this;
    return this.#values.filter((value) => Math.abs(value - median) <= median * tolerance).length;
  }

  toJSON(): { median?: number; samples: number } {
    return { median: this.median, samples: this.count };
  }
}
