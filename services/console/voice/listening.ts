import { effect, type Signal, signal } from '@preact/signals';
import type { Command, Listen, PrivateCall } from '../api/json.js';
import type { Picture } from '../state/picture.js';
import { storedSignal } from '../state/stored.js';
import type { TalkTarget } from '../view/floor.js';

/** Of groups, and of private calls: the dispatcher takes twice this in all. The oldest choice gives way. */
const MAX_CHOICES = 128;

/** Choices that outlast a reload, one to a line. */
class Choices {
  readonly #text: Signal<string>;

  constructor(text: Signal<string>) {
    this.#text = text;
  }

  /** Nothing if no choice has been made. */
  of(id: string): boolean | undefined {
    return this.#lines.find((line) => line.slice(1) === encodeURI(id))?.startsWith('+');
  }

  set(id: string, on: boolean): void {
    const others = this.#lines.filter((line) => line.slice(1) !== encodeURI(id));
    this.#text.value = [...others, `${on ? '+' : '-'}${encodeURI(id)}`].slice(-MAX_CHOICES).join('\n');
  }

  get #lines(): string[] {
    return this.#text.value.split('\n').filter(Boolean);
  }
}

/** What this console listens to. */
export class Listening {
  readonly wanted = signal<Listen>({ encoding: 'ENCODING_PCM', groupIds: [], privateCalls: [] });
  readonly #picture: Picture;
  readonly #canAct: boolean;
  readonly #groups = new Choices(storedSignal('localStorage', 'heard-groups'));
  readonly #privateCalls = new Choices(storedSignal('sessionStorage', 'heard-calls'));
  /** The radio that this console has just called, until the call is in the picture. */
  readonly #called = signal<string | undefined>(undefined);

  constructor(picture: Picture, canAct: boolean) {
    this.#picture = picture;
    this.#canAct = canAct;
    effect(() => this.#followPlacedCall());
    effect(() => this.#update());
  }

  set(target: TalkTarget, on: boolean): void {
    if ('groupId' in target) this.#groups.set(target.groupId, on);
    else this.#privateCalls.set(target.callId, on);
  }

  /** The console hears a private call that it has answered or placed. */
  follow({ answerPrivateCall, startPrivateCall }: Command): void {
    if (answerPrivateCall) this.#privateCalls.set(answerPrivateCall.callId, true);
    if (startPrivateCall) this.#called.value = startPrivateCall.userId;
  }

  #followPlacedCall(): void {
    const called = this.#called.value;
    const placed = this.#picture.privateCalls.value.find(
      ({ userId, direction }) => userId === called && direction === 'DIRECTION_OUTGOING',
    );
    if (!placed) return;
    this.#called.value = undefined;
    this.#privateCalls.set(placed.id, true);
  }

  /** Only what is in the picture is asked for: one group that the token may not hear would have all refused. */
  #update(): void {
    const served = new Set(this.#picture.relays.value.flatMap(({ groups }) => groups.map(({ id }) => id)));
    const wanted: Listen = {
      encoding: 'ENCODING_PCM',
      groupIds: [...served].filter((id) => this.#groups.of(id)),
      privateCalls: this.#picture.privateCalls.value
        .filter((call) => this.#privateCalls.of(call.id) ?? (this.#canAct && answersItself(call)))
        .slice(0, MAX_CHOICES)
        .map(({ relayId, id }) => ({ relayId, callId: id })),
    };
    if (JSON.stringify(wanted) !== JSON.stringify(this.wanted.peek())) this.wanted.value = wanted;
  }
}

export function includes({ groupIds, privateCalls }: Listen, target: TalkTarget): boolean {
  if ('groupId' in target) return groupIds.includes(target.groupId);
  return privateCalls.some(({ callId }) => callId === target.callId);
}

/** No operator answers such a call, and its caller believes that somebody listens. So every operator does. */
function answersItself({ direction, manual }: PrivateCall): boolean {
  return direction === 'DIRECTION_INCOMING' && !manual;
}
