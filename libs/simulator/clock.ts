export interface ScheduledTask {
  readonly at: number;
  readonly task: () => void;
}

interface Entry extends ScheduledTask {
  readonly serial: number;
}

function precedes(a: Entry, b: Entry): boolean {
  return a.at < b.at || (a.at === b.at && a.serial < b.serial);
}

/** Time that passes only when told to. Tasks that are due together run in the order in which they were scheduled. */
export class VirtualClock {
  #now = 0;
  #serial = 0;
  /** A binary heap, soonest first. A cancelled entry stays in it until its time comes. */
  readonly #agenda: Entry[] = [];
  readonly #pending = new Set<ScheduledTask>();

  /** Milliseconds since the clock was made. */
  get now(): number {
    return this.#now;
  }

  /** How many tasks have yet to run. */
  get pending(): number {
    return this.#pending.size;
  }

  schedule(ms: number, task: () => void): ScheduledTask {
    const entry = { at: this.#after(ms), task, serial: this.#serial++ };
    this.#pending.add(entry);
    this.#insert(entry);
    return entry;
  }

  /** Harmless if the task has run or was cancelled before. */
  cancel(task: ScheduledTask): void {
    this.#pending.delete(task);
  }

  /** Runs every task due within `ms`, the last instant included. */
  advance(ms: number): void {
    this.#run(this.#after(ms), true);
  }

  /** The same, but stops short of the tasks of the last instant. */
  approach(ms: number): void {
    this.#run(this.#after(ms), false);
  }

  #run(end: number, inclusive: boolean): void {
    for (let next = this.#agenda[0]; next && (inclusive ? next.at <= end : next.at < end); next = this.#agenda[0]) {
      this.#removeFirst();
      this.#now = next.at;
      if (this.#pending.delete(next)) next.task();
    }
    this.#now = end;
  }

  #after(ms: number): number {
    if (!Number.isFinite(ms) || ms < 0) throw new RangeError(`a delay must be finite and not negative, but is ${ms}`);
    return this.#now + ms;
  }

  #insert(entry: Entry): void {
    let hole = this.#agenda.length;
    while (hole > 0) {
      const above = (hole - 1) >> 1;
      const parent = this.#agenda[above];
      if (!parent || precedes(parent, entry)) break;
      this.#agenda[hole] = parent;
      hole = above;
    }
    this.#agenda[hole] = entry;
  }

  #removeFirst(): void {
    const last = this.#agenda.pop();
    if (!last || this.#agenda.length === 0) return;
    let hole = 0;
    for (;;) {
      const left = this.#agenda[2 * hole + 1];
      const right = this.#agenda[2 * hole + 2];
      const child = left && right && precedes(right, left) ? right : left;
      if (!child || precedes(last, child)) break;
      this.#agenda[hole] = child;
      hole = 2 * hole + (child === left ? 1 : 2);
    }
    this.#agenda[hole] = last;
  }
}
