import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { PictureChange } from '../../../libs/api/monp/gateway/v1/uplink.js';

type Entry = NonNullable<Notice['entry']>;

/** The dispatcher's key for an entry. */
function keyOfEntry({ $case, value }: Entry): string {
  if ($case === 'alert') return JSON.stringify([$case, value.groupId, value.userId, value.fromControlRoom]);
  return JSON.stringify([$case, $case === 'radio' ? value.userId : value.id]);
}

/** The relay's live calls, alerts and radios. It lives in memory, so it reaches the control room without Redis. */
export class Picture extends EventEmitter<{ change: [key: string, change: PictureChange] }> {
  readonly #byMachine = new Map<string, { entry: Entry; version: number }>();

  /** All of it, as `change` would give it. Radios come last, so that no emergency waits behind them. */
  snapshot(): Map<string, PictureChange> {
    const rank = ({ entry }: { entry: Entry }): number => Number(entry.$case === 'radio');
    const live = [...this.#byMachine.values()].sort((a, b) => rank(a) - rank(b));
    return new Map(
      live.map(({ entry, version }) => [keyOfEntry(entry), { notice: { entry, removed: false }, version }]),
    );
  }

  /** Sets or removes what one machine shows. */
  show(machine: string, entry: Entry | undefined, version: number): void {
    const shown = this.#byMachine.get(machine)?.entry;
    if (isDeepStrictEqual(shown, entry)) return;
    // The dispatcher keeps an alert that has lapsed until a person deals with it, so the relay says so once and lets go.
    const live = entry && !(entry.$case === 'alert' && entry.value.contactLost);
    if (live) this.#byMachine.set(machine, { entry, version });
    else this.#byMachine.delete(machine);

    if (entry && (live || shown)) this.#emit(entry, false, version);
    if (shown && (!entry || keyOfEntry(entry) !== keyOfEntry(shown))) this.#emit(shown, true, version);
  }

  #emit(entry: Entry, removed: boolean, version: number): void {
    this.emit('change', keyOfEntry(entry), { notice: { entry, removed }, version });
  }
}
