import type { Command, Refusal, StartPrivateCall } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { RelayCommand } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { KeyOffer } from '../../../libs/calls/private/protection.js';
import type { Action } from '../../../libs/calls/station.js';
import { LIMITS } from '../limits.js';
import type { RadioDirectory } from '../radios/directory.js';
import type { CallSecurity } from '../security/call-security.js';
import type { Journal } from '../store/journal.js';
import type { CommandRecord } from '../store/records.js';
import type { Engine } from './engine.js';
import { groupActionOf } from './group-actions.js';
import { isPrivateCommand, privateActionOf } from './private-actions.js';
import { refusal, refusalOf } from './refusals.js';

const TOO_LATE = refusal('DEADLINE_EXCEEDED', 'the command reached the relay too late, and did not run');

/** Carries out the control room's commands, each at most once and never after its deadline. */
export class Commands {
  readonly #engine: Engine;
  readonly #directory: RadioDirectory;
  readonly #journal: Journal;
  readonly #security: CallSecurity | undefined;
  /** Oldest first. */
  readonly #outcomes = new Map<string, Promise<Refusal | undefined>>();

  constructor(engine: Engine, directory: RadioDirectory, journal: Journal, security?: CallSecurity) {
    this.#engine = engine;
    this.#directory = directory;
    this.#journal = journal;
    this.#security = security;
  }

  async run(order: RelayCommand): Promise<Refusal | undefined> {
    const { id, command, deadlineUptimeMs } = order;
    const earlier = this.#outcomes.get(id);
    if (earlier) return earlier;
    if (performance.now() > deadlineUptimeMs) return TOO_LATE;
    const start = command?.action?.$case === 'startPrivateCall' && command.action.value;
    const isProtected = start && (this.#security?.protects(start) ?? start.protect);
    const outcome = isProtected ? this.#placeProtected(order, start) : this.#carryOut(order);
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
    if (oldest === undefined || this.#outcomes.size <= LIMITS.commands) return;
    this.#outcomes.delete(oldest);
    this.#journal.record(keyOfCommand(oldest), undefined);
  }

  async #placeProtected(order: RelayCommand, start: StartPrivateCall): Promise<Refusal | undefined> {
    if (!this.#security) return refusal('FORBIDDEN', 'this relay protects no calls; see `privateCalls.security`');
    const offer = await this.#security.offer(start);
    if ('reason' in offer) return offer;
    return performance.now() > order.deadlineUptimeMs ? TOO_LATE : this.#carryOut(order, offer);
  }

  async #carryOut({ id, command }: RelayCommand, keyOffer?: KeyOffer): Promise<Refusal | undefined> {
    // Recorded first, so that the commit of the step that it causes holds it too.
    this.#journal.record(keyOfCommand(id), { kind: 'command', id, ranAt: this.#engine.now() });
    const action = this.#actionOf(command?.action);
    if ('reason' in action) return action;
    const refused = await this.#engine.act(action.type === 'startPrivateCall' ? { ...action, keyOffer } : action);
    return refused && refusalOf(refused);
  }

  #actionOf(command: Command['action']): Action | Refusal {
    if (!command || command.$case === 'closeAlert' || command.$case === 'takeAlarm' || command.$case === 'closeAlarm') {
      return refusal('INVALID_REQUEST', 'this relay does not know that command; it may need an upgrade');
    }
    return isPrivateCommand(command)
      ? privateActionOf(command, this.#engine, this.#directory)
      : groupActionOf(command, this.#engine);
  }
}

function keyOfCommand(id: string): string {
  return JSON.stringify(['command', id]);
}
