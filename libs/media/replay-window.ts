const WINDOW = 128;
const MASK = (1n << BigInt(WINDOW)) - 1n;

/** The packet indexes of one source that have been received: RFC 3711 3.3.2. */
export class ReplayWindow {
  #highest = -1;
  /** Bit n stands for `highest - n`. */
  #received = 0n;

  get highest(): number {
    return this.#highest;
  }

  /** An index that is too old to tell counts as received. */
  has(index: number): boolean {
    const age = this.#highest - index;
    return age >= WINDOW || (age >= 0 && ((this.#received >> BigInt(age)) & 1n) === 1n);
  }

  add(index: number): void {
    if (index > this.#highest) {
      this.#received = (this.#received << BigInt(Math.min(index - this.#highest, WINDOW))) & MASK;
      this.#highest = index;
    }
    this.#received |= 1n << BigInt(this.#highest - index);
  }
}
