import type { Command, Refusal } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { RelayCommand } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Action } from '../../../libs/calls/station.js';
import type { RadioDirectory } from '../radios/directory.js';
import type { Engine } from './engine.js';
import { groupActionOf } from './group-actions.js';
import { isPrivateCommand, privateActionOf } from './private-actions.js';
import { refusal, refusalOf } from './refusals.js';

const REMEMBERED_OUTCOMES = 10_000;

/** Carries out the control room's commands, each at most once and never after its deadline. */
export class Commands {
  readonly #engine: Engine;
  readonly #directory: RadioDirectory;
  readonly #outcomes = new Map<string, Promise<Refusal | undefined>>();

  constructor(engine: Engine, directory: RadioDirectory) {
    this.#engine = engine;
    this.#directory = directory;
  }

  async run({ id, command, deadlineUptimeMs }: RelayCommand): Promise<Refusal | undefined> {
    const earlier = this.#outcomes.get(id);
    if (earlier) return earlier;
    if (performance.now() > deadlineUptimeMs) {
      return refusal('DEADLINE_EXCEEDED', 'the command reached the relay too late, and did not run');
    }
    const outcome = this.#carryOut(command);
    this.#outcomes.set(id, outcome);
    const [oldest] = this.#outcomes.keys();
    if (oldest && this.#outcomes.size > REMEMBERED_OUTCOMES) this.#outcomes.delete(oldest);
    // A limit passes, so a later try may run.
    if ((await outcome)?.reason === 'REFUSAL_REASON_LIMIT_REACHED') this.#outcomes.delete(id);
    return outcome;
  }

  async #carryOut(command: Command | undefined): Promise<Refusal | undefined> {
    const action = this.#actionOf(command?.action);
    if ('reason' in action) return action;
    const refused = await this.#engine.act(action);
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
