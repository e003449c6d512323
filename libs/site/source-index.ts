/** Which source address each entry of a table came from. The table bounds it. Every operation takes constant time. */
export class SourceIndex {
  readonly #sources = new Map<string, string>();
  /** Each source's keys, oldest first. */
  readonly #keys = new Map<string, Set<string>>();
  /** The sources that hold so many entries, in the order in which they came to. */
  readonly #byCount = new Map<number, Set<string>>();
  #most = 0;

  get size(): number {
    return this.#sources.size;
  }

  sourceOf(key: string): string | undefined {
    return this.#sources.get(key);
  }

  countOf(source: string): number {
    return this.#keys.get(source)?.size ?? 0;
  }

  oldestOf(source: string): string | undefined {
    return this.#keys.get(source)?.values().next().value;
  }

  get heaviest(): string | undefined {
    return this.#byCount.get(this.#most)?.values().next().value;
  }

  /** The entry that is fairest to give up: the oldest of the source that has most. */
  get mostDispensable(): string | undefined {
    return this.oldestOf(this.heaviest ?? '');
  }

  /** A key that is already there becomes this source's newest. */
  add(key: string, source: string): void {
    this.delete(key);
    const keys = this.#keys.get(source) ?? new Set();
    this.#sources.set(key, source);
    this.#keys.set(source, keys.add(key));
    this.#recount(source, keys.size - 1, keys.size);
  }

  delete(key: string): void {
    const source = this.#sources.get(key);
    const keys = source === undefined ? undefined : this.#keys.get(source);
    if (source === undefined || !keys) return;
    this.#sources.delete(key);
    keys.delete(key);
    if (keys.size === 0) this.#keys.delete(source);
    this.#recount(source, keys.size + 1, keys.size);
  }

  #recount(source: string, from: number, to: number): void {
    const left = this.#byCount.get(from);
    left?.delete(source);
    if (left?.size === 0) this.#byCount.delete(from);
    if (to > 0) this.#byCount.set(to, (this.#byCount.get(to) ?? new Set<string>()).add(source));
    if (to > this.#most || !this.#byCount.has(this.#most)) this.#most = to;
  }
}
