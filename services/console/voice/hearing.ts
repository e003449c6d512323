import type { Command, Listen, PrivateCall } from '../api/json.js';
import { Cell } from '../state/cell.js';
import type { Picture } from '../state/picture.js';
import { storedCell } from '../state/stored.js';
import type { Channel } from '../view/floor.js';

/** Of groups, and of private calls: the dispatcher takes twice this in all. The oldest choice gives way. */
const MAX_CHOICES = 128;

/** Choices that outlast a reload, one to a line. */
class Choices {
  readonly text: Cell<string>;

  constructor(text: Cell<string>) {
    this.text = text;
  }

  /** Nothing if no choice has been made. */
  of(id: string): boolean | undefined {
    return this.#lines.find((line) => line.slice(1) === encodeURI(id))?.startsWith('+');
  }

  set(id: string, on: boolean): void {
    const others = this.#lines.filter((line) => line.slice(1) !== encodeURI(id));
    this.text.value = [...others, `${on ? '+' : '-'}${encodeURI(id)}`].slice(-MAX_CHOICES).join('\n');
  }

  get #lines(): string[] {
    return this.text.value.split('\n').filter(Boolean);
  }
}

/** What this desk listens to. */
export class Hearing {
  readonly wanted = new Cell<Listen>({ encoding: 'ENCODING_PCM', groupIds: [], privateCalls: [] });
  readonly #picture: Picture;
  readonly #canAct: boolean;
  readonly #groups = new Choices(storedCell('localStorage', 'heard-groups'));
  readonly #privateCalls = new Choices(storedCell('sessionStorage', 'heard-calls'));
  /** The radio that this desk has just called, until the call is in the picture. */
  #called: string | undefined;

  constructor(picture: Picture, canAct: boolean) {
    this.#picture = picture;
    this.#canAct = canAct;
    for (const cell of [picture.relays, picture.privateCalls, this.#groups.text, this.#privateCalls.text]) {
      cell.follow(() => this.#update());
    }
  }

  set(channel: Channel, on: boolean): void {
    if ('groupId' in channel) this.#groups.set(channel.groupId, on);
    else this.#privateCalls.set(channel.callId, on);
  }

  /** The desk hears a private call that it has answered or placed. */
  follow({ answerPrivateCall, startPrivateCall }: Command): void {
    if (answerPrivateCall) this.#privateCalls.set(answerPrivateCall.callId, true);
    if (!startPrivateCall) return;
    this.#called = startPrivateCall.userId;
    this.#update();
  }

  /** Only what is in the picture is asked for: one group that the token may not hear would have all refused. */
  #update(): void {
    const calls = this.#picture.privateCalls.value;
    const placed = calls.find(({ userId, direction }) => userId === this.#called && direction === 'DIRECTION_OUTGOING');
    if (placed) {
      this.#called = undefined;
      this.#privateCalls.set(placed.id, true);
    }
    const served = new Set(this.#picture.relays.value.flatMap(({ groups }) => groups.map(({ id }) => id)));
    const wanted: Listen = {
      encoding: 'ENCODING_PCM',
      groupIds: [...served].filter((id) => this.#groups.of(id)),
      privateCalls: calls
        .filter((call) => this.#privateCalls.of(call.id) ?? (this.#canAct && answersItself(call)))
        .slice(0, MAX_CHOICES)
        .map(({ relayId, id }) => ({ relayId, callId: id })),
    };
    if (JSON.stringify(wanted) !== JSON.stringify(this.wanted.value)) this.wanted.value = wanted;
  }
}

export function includes({ groupIds, privateCalls }: Listen, channel: Channel): boolean {
  if ('groupId' in channel) return groupIds.includes(channel.groupId);
  return privateCalls.some(({ callId }) => callId === channel.callId);
}

/** No desk answers such a call, and its caller believes that somebody listens. So every operator does. */
function answersItself({ direction, manual }: PrivateCall): boolean {
  return direction === 'DIRECTION_INCOMING' && !manual;
}
