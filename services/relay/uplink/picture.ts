import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { PictureChange } from '../../../libs/api/monp/gateway/v1/uplink.js';

type Entry = NonNullable<Notice['entry']>;

/** The dispatcher's key for an entry. */
function keyOfEntry({ $case, value }: Entry): string {
  return JSON.stringify($case === 'alert' ? [$case, value.groupId, value.userId] : [$case, value.id]);
}

/** The relay's live calls and alerts. It lives in memory, so it reaches the control room without Redis. */
export class Picture extends EventEmitter<{ change: [key: string, change: PictureChange] }> {
  readonly #keyByMachine = new Map<string, string>();
  /** By key, then machine. Two share a key when another relay raises an alert under this one's MCPTT ID. */
  readonly #candidates = new Map<string, Map<string, Entry>>();
  readonly #shown = new Map<string, { entry: Entry; version: number }>();

  /** All of it, as `change` would give it. */
  snapshot(): Map<string, PictureChange> {
    return new Map(
      [...this.#shown].map(([key, { entry, version }]) => [key, { notice: { entry, removed: false }, version }]),
    );
  }

  /** Sets or removes what one machine shows. */
  show(machine: string, entry: Entry | undefined, version: number): void {
    const before = this.#keyByMachine.get(machine);
    this.#keyByMachine.delete(machine);
    if (entry) {
      const key = keyOfEntry(entry);
      this.#keyByMachine.set(machine, key);
      this.#candidates.set(key, (this.#candidates.get(key) ?? new Map<string, Entry>()).set(machine, entry));
      this.#refresh(key, version);
      if (key === before) return;
    }
    if (before === undefined) return;
    const others = this.#candidates.get(before);
    others?.delete(machine);
    if (others?.size === 0) this.#candidates.delete(before);
    this.#refresh(before, version);
  }

  #refresh(key: string, version: number): void {
    const candidates = [...(this.#candidates.get(key)?.values() ?? [])];
    // The control room's own alert goes first, since it can be cancelled only by its ID.
    const entry = candidates.find((each) => each.$case === 'alert' && each.value.fromControlRoom) ?? candidates[0];
    const shown = this.#shown.get(key)?.entry;
    if (isDeepStrictEqual(shown, entry)) return;
    // The dispatcher keeps an alert that has lapsed until a person deals with it, so the relay says so once and lets go.
    if (entry && !(entry.$case === 'alert' && entry.value.contactLost)) this.#shown.set(key, { entry, version });
    else if (!this.#shown.delete(key)) return;
    this.emit('change', key, { notice: { entry: entry ?? shown, removed: !entry }, version });
  }
}
