import type { Journal } from '../../../libs/site/store/journal.js';
import { LIMITS } from '../limits.js';
import type { Admission } from './admission.js';
import type { MachineRecord } from './machine-record.js';

/** The latest record of each machine. The journal saves them, and admission counts them. */
export class MachineStore {
  readonly #journal: Journal;
  readonly #admission: Admission;
  readonly #records = new Map<string, MachineRecord>();
  /** Until the last run's are restored: the machines that came and went meanwhile, and must not be brought back. */
  #finishedEarly: Set<string> | undefined = new Set();

  constructor(journal: Journal, admission: Admission) {
    this.#journal = journal;
    this.#admission = admission;
  }

  get(key: string): MachineRecord | undefined {
    return this.#records.get(key);
  }

  /** It is saved by the next commit. A record of undefined means that the machine has finished. */
  set(key: string, record: MachineRecord | undefined): void {
    if (record) this.#records.set(key, record);
    else this.#records.delete(key);
    this.#journal.record(key, record);
    this.#admission.note(key, record);
    if (!record && this.#finishedEarly && this.#finishedEarly.size < LIMITS.alerts) this.#finishedEarly.add(key);
  }

  /** For a step that need not be saved before it proceeds. */
  refresh(key: string, record: MachineRecord, proceed: () => void): void {
    this.#records.set(key, record);
    this.#journal.refresh(key, record, proceed);
  }

  takeFinishedEarly(): ReadonlySet<string> {
    const finished = this.#finishedEarly ?? new Set();
    this.#finishedEarly = undefined;
    return finished;
  }
}
