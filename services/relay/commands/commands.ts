import type { Command, Refusal, StartPrivateCall } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { Refusal as MachineRefusal } from '../../../libs/calls/machine.js';
import type { KeyOffer } from '../../../libs/calls/private/protection.js';
import type { Action } from '../../../libs/calls/station.js';
import type { CommandHandler } from '../../../libs/site/commands.js';
import { type Reason, refusal } from '../../../libs/site/refusal.js';
import type { Engine } from '../engine/engine.js';
import type { OutgoingMessages } from '../messages/outgoing.js';
import type { RadioDirectory } from '../radios/directory.js';
import type { CallSecurity } from '../security/call-security.js';
import { groupActionOf } from './group-actions.js';
import { isPrivateCommand, privateActionOf } from './private-actions.js';

const REASONS: Record<MachineRefusal['code'], Reason> = {
  'wrong-state': 'WRONG_STATE',
  unsupported: 'WRONG_STATE',
  'not-authorised': 'FORBIDDEN',
  'limit-reached': 'LIMIT_REACHED',
};

/** Turns each of the control room's commands into an action of the station. */
export class RelayCommands implements CommandHandler {
  readonly #engine: Engine;
  readonly #directory: RadioDirectory;
  readonly #messages: OutgoingMessages;
  readonly #security: CallSecurity | undefined;

  constructor(engine: Engine, directory: RadioDirectory, messages: OutgoingMessages, security?: CallSecurity) {
    this.#engine = engine;
    this.#directory = directory;
    this.#messages = messages;
    this.#security = security;
  }

  async carryOut(command: Command | undefined, begin: () => Refusal | undefined): Promise<Refusal | undefined> {
    if (command?.action?.$case === 'sendMessage') return begin() ?? this.#messages.send(command.action.value);
    const start = command?.action?.$case === 'startPrivateCall' && command.action.value;
    const isProtected = start && (this.#security?.protects(start) ?? start.protect);
    const keyOffer = isProtected ? await this.#keyOfferFor(start) : undefined;
    if (keyOffer && 'reason' in keyOffer) return keyOffer;
    const action = begin() ?? this.#actionOf(command?.action);
    if ('reason' in action) return action;
    const refused = await this.#engine.act(action.type === 'startPrivateCall' ? { ...action, keyOffer } : action);
    return refused && refusal(REASONS[refused.code], refused.message);
  }

  async #keyOfferFor(start: StartPrivateCall): Promise<KeyOffer | Refusal> {
    return (
      this.#security?.offer(start) ?? refusal('FORBIDDEN', 'this relay protects no calls; see `privateCalls.security`')
    );
  }

  #actionOf(command: Command['action']): Action | Refusal {
    if (
      !command ||
      command.$case === 'closeAlert' ||
      command.$case === 'takeAlarm' ||
      command.$case === 'markMessagesRead' ||
      command.$case === 'closeAlarm' ||
      command.$case === 'sendMessage'
    ) {
      return refusal('INVALID_REQUEST', 'this relay does not know that command; it may need an upgrade');
    }
    return isPrivateCommand(command)
      ? privateActionOf(command, this.#engine, this.#directory)
      : groupActionOf(command, this.#engine);
  }
}
