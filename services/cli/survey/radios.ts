/** Who was heard, from where, and how their clocks stand. */
import type { Fit } from './dialect.js';
import { kept, type Notebook } from './notebook.js';
import { Samples, Tally } from './tally.js';

export interface Radio {
  id: string;
  /** Empty if only other radios' messages named it. */
  addresses: Tally;
  organizations: Tally;
  profiles: Tally<Fit>;
  /** Seconds by which its clock is ahead of the capture's. */
  clockOffset: Samples;
}

export class Radios {
  readonly #byId = new Map<string, Radio>();
  readonly #notebook: Notebook;

  constructor(notebook: Notebook) {
    this.#notebook = notebook;
  }

  get all(): Radio[] {
    return [...this.#byId.values()];
  }

  named(userId: string): Radio | undefined {
    const id = kept(userId);
    return this.#notebook.entry('radios', this.#byId, id, () => ({
      id,
      addresses: new Tally(),
      organizations: new Tally(),
      profiles: new Tally(),
      clockOffset: new Samples(),
    }));
  }

  heardAt(userId: string, address: string): Radio | undefined {
    const radio = this.named(userId);
    radio?.addresses.add(address);
    if (radio?.addresses.countOf(address) === 1) this.#notebook.tell(`Radio ${radio.id} at ${address}`);
    return radio;
  }

  /** The radio wrote `seconds`, a time with its fraction cut off, into a message that was heard `at`. */
  stamped(userId: string, seconds: number, at: number): void {
    this.named(userId)?.clockOffset.add(seconds - Math.floor(at / 1000));
  }
}
