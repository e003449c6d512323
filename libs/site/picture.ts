import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { Notice } from '../api/monp/gateway/v1/picture.js';
import type { PictureChange } from '../api/monp/gateway/v1/uplink.js';

type Entry = NonNullable<Notice['entry']>;

/** The dispatcher's key for an entry. */
function keyOfEntry({ $case, value }: Entry): string {
  if ($case === 'alert') return JSON.stringify([$case, value.groupId, value.userId, value.fromControlRoom]);
  return JSON.stringify([$case, $case === 'radio' ? value.userId : value.id]);
}

/** What a call's media show, which its signalling does not. */
export interface VoiceState {
  /** Undefined if nobody talks. */
  talker: string | undefined;
  keyMissing: boolean;
  speechRefused: boolean;
}

function withVoice(entry: Entry, voice: VoiceState | undefined): Entry {
  const talk = { talking: voice?.talker !== undefined, talker: voice?.talker ?? '' };
  const { keyMissing = false, speechRefused = false } = voice ?? {};
  if (entry.$case === 'call') return { ...entry, value: { ...entry.value, ...talk, keyMissing, speechRefused } };
  return entry.$case === 'privateCall' ? { ...entry, value: { ...entry.value, ...talk } } : entry;
}

/** The relay's live calls, alerts and radios. It lives in memory, so it reaches the control room without Redis. */
export class Picture extends EventEmitter<{ change: [key: string, change: PictureChange, canWait: boolean] }> {
  readonly #byMachine = new Map<string, { entry: Entry; version: number }>();
  readonly #voices = new Map<string, VoiceState>();

  /** All of it, as `change` would give it. Radios come last, so that no emergency waits behind them. */
  snapshot(): Map<string, PictureChange> {
    const rank = ({ entry }: { entry: Entry }): number => Number(entry.$case === 'radio');
    const live = [...this.#byMachine.values()].sort((a, b) => rank(a) - rank(b));
    return new Map(
      live.map(({ entry, version }) => [keyOfEntry(entry), { notice: { entry, removed: false }, version }]),
    );
  }

  /** Sets or removes what one machine shows. A change that `canWait`, such as a radio's position, gets only a share of the link. */
  show(machine: string, ofMachine: Entry | undefined, version: number, canWait = false): void {
    const entry = ofMachine && withVoice(ofMachine, this.#voices.get(machine));
    const shown = this.#byMachine.get(machine)?.entry;
    if (isDeepStrictEqual(shown, entry)) return;
    // The dispatcher keeps an alert that has lapsed until a person deals with it, so the relay says so once and lets go.
    const live = entry && !(entry.$case === 'alert' && entry.value.contactLost);
    if (live) this.#byMachine.set(machine, { entry, version });
    else this.#byMachine.delete(machine);

    if (entry && (live || shown)) this.#emit(entry, false, version, canWait);
    if (shown && (!entry || keyOfEntry(entry) !== keyOfEntry(shown))) this.#emit(shown, true, version);
  }

  /** Undefined once the machine has no media. No event stands behind it, so the entry keeps its version. */
  showVoice(machine: string, voice: VoiceState | undefined): void {
    if (voice) this.#voices.set(machine, voice);
    else this.#voices.delete(machine);
    const shown = this.#byMachine.get(machine);
    if (shown) this.show(machine, shown.entry, shown.version);
  }

  #emit(entry: Entry, removed: boolean, version: number, canWait = false): void {
    this.emit('change', keyOfEntry(entry), { notice: { entry, removed }, version }, canWait);
  }
}
