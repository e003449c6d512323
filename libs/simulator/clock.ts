export interface Appointment {
  readonly at: number;
  readonly task: () => void;
}

/** Time that passes only when told to. Tasks that are due together run in the order in which they were scheduled. */
export class VirtualClock {
  #now = 0;
  /** Soonest first. */
  readonly #agenda: Appointment[] = [];

  /** Milliseconds since the clock was made. */
  get now(): number {
    return this.#now;
  }

  schedule(ms: number, task: () => void): Appointment {
    const appointment = { at: this.#after(ms), task };
    this.#agenda.splice(this.#agenda.findLastIndex(({ at }) => at <= appointment.at) + 1, 0, appointment);
    return appointment;
  }

  /** Harmless if the task has run or was cancelled before. */
  cancel(appointment: Appointment): void {
    const index = this.#agenda.indexOf(appointment);
    if (index >= 0) this.#agenda.splice(index, 1);
  }

  /** Runs every task due within `ms`, the last instant included. */
  advance(ms: number): void {
    const end = this.#after(ms);
    for (let next = this.#agenda[0]; next && next.at <= end; next = this.#agenda[0]) {
      this.#agenda.shift();
      this.#now = next.at;
      next.task();
    }
    this.#now = end;
  }

  #after(ms: number): number {
    if (!Number.isFinite(ms) || ms < 0) throw new RangeError(`a delay must be finite and not negative, but is ${ms}`);
    return this.#now + ms;
  }
}
