import { senderOf } from '../../../libs/calls/sender.js';
import type { CallControlMessage } from '../../../libs/monp/messages.js';

/** Beyond this, whoever was heard longest ago is forgotten. */
const MAX_LEARNT = 1000;

/** Where other users are. MONP has no way to ask, so it is what traffic last showed, or else what the user said. */
export class AddressBook {
  readonly #ownId: string;
  readonly #given: ReadonlyMap<string, string>;
  readonly #learnt = new Map<string, string>();

  constructor(ownId: string, given: ReadonlyMap<string, string>) {
    this.#ownId = ownId;
    this.#given = given;
  }

  get userIds(): string[] {
    return [...new Set([...this.#given.keys(), ...this.#learnt.keys()])];
  }

  get defaultCallee(): string | undefined {
    return [...this.#given.keys()][0];
  }

  addressOf(userId: string): string | undefined {
    return this.#learnt.get(userId) ?? this.#given.get(userId);
  }

  learn(message: CallControlMessage, source: string): void {
    this.note(senderOf(message, this.#ownId) ?? originatorAt(source, message), source);
  }

  note(userId: string | undefined, source: string): void {
    if (userId === undefined || userId === this.#ownId) return;
    this.#learnt.delete(userId);
    this.#learnt.set(userId, source);
    const [oldest = ''] = this.#learnt.keys();
    if (this.#learnt.size > MAX_LEARNT) this.#learnt.delete(oldest);
  }
}

/** Every member of a call repeats its announcement. The origin in the SDP tells whether this is the originator's. */
function originatorAt(source: string, message: CallControlMessage): string | undefined {
  if (message.type !== 'GROUP_CALL_ANNOUNCEMENT') return undefined;
  const origin = message.sdp.split(/\r?\n/).find((line) => line.startsWith('o='));
  return origin?.endsWith(` ${source}`) ? message.originatingUserId : undefined;
}
