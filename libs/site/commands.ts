import type { Command, Refusal } from '../api/monp/gateway/v1/commands.js';
import type { RelayCommand } from '../api/monp/gateway/v1/uplink.js';
import type { Clock } from './clock.js';
import { SITE_LIMITS } from './limits.js';
import { refusal } from './refusal.js';
import type { Journal } from './store/journal.js';

const TOO_LATE = refusal('DEADLINE_EXCEEDED', 'the command reached the relay too late, and did not run');

/** A command that was carried out, and must not be again. */
export interface CommandRecord {
  kind: 'command';
  id: string;
  ranAt: number;
}

export interface CommandHandler {
  /**
   * Resolves once the command has taken effect, or with why it was refused. It calls `begin` in the same turn as the step
   * that it causes, so that one commit holds both, and gives up if `begin` answers with a refusal.
   */
  carryOut(command: Command | undefined, begin: () => Refusal | undefined): Promise<Refusal | undefined>;
}

/** Sees that each of the control room's commands runs at most once, and never after its deadline. */
export class Commands {
  readonly #journal: Journal;
  readonly #clock: Clock;
  /** Oldest first. */
  readonly #outcomes = new Map<string, Promise<Refusal | undefined>>();

  constructor(journal: Journal, clock: Clock) {
    this.#journal = journal;
    this.#clock = clock;
  }

  async run({ id, command, deadlineUptimeMs }: RelayCommand, handler: CommandHandler): Promise<Refusal | undefined> {
    const earlier = this.#outcomes.get(id);
    if (earlier) return earlier;
    const isLate = (): boolean => performance.now() > deadlineUptimeMs;
    if (isLate()) return TOO_LATE;
    const outcome = handler.carryOut(command, () => {
      if (isLate()) return TOO_LATE;
      this.#journal.record<CommandRecord>(keyOfCommand(id), { kind: 'command', id, ranAt: this.#clock.now() });
      return undefined;
    });
    this.#remember(id, outcome);
    const refused = await outcome;
    // One that was refused has not run, so a later term may judge it afresh.
    if (refused) this.#journal.record(keyOfCommand(id), undefined);
    // A limit passes, so a later try may run.
    if (refused?.reason === 'REFUSAL_REASON_LIMIT_REACHED') this.#outcomes.delete(id);
    return refused;
  }

  /** Takes up the commands that earlier terms carried out. */
  restore(records: CommandRecord[]): void {
    for (const record of records.toSorted((a, b) => a.ranAt - b.ranAt)) {
      this.#journal.record(keyOfCommand(record.id), record);
      this.#remember(record.id, Promise.resolve(undefined));
    }
  }

  #remember(id: string, outcome: Promise<Refusal | undefined>): void {
    this.#outcomes.set(id, outcome);
    const [oldest] = this.#outcomes.keys();
    if (oldest === undefined || this.#outcomes.size <= SITE_LIMITS.commands) return;
    this.#outcomes.delete(oldest);
    this.#journal.record(keyOfCommand(oldest), undefined);
  }
}

function keyOfCommand(id: string): string {
  return JSON.stringify(['command', id]);
}
