import { batch, computed, Signal } from '@preact/signals';
import type { Alarm, Call, Notice, PrivateCall, Radio, Relay } from '../api/json.js';

/** The entries of one kind. Their number is limited by the dispatcher, whose picture this copies. */
class Entries<Entry> extends Signal<Entry[]> {
  readonly #keyOf: (entry: Entry) => string;
  readonly #byKey = new Map<string, Entry>();
  #changed = false;

  constructor(keyOf: (entry: Entry) => string) {
    super([]);
    this.#keyOf = keyOf;
  }

  apply(entry: Entry | undefined, removed: boolean): void {
    if (!entry) return;
    if (removed) this.#byKey.delete(this.#keyOf(entry));
    else this.#byKey.set(this.#keyOf(entry), entry);
    this.#changed = true;
  }

  clear(): void {
    this.#byKey.clear();
    this.#changed = true;
  }

  publish(): void {
    if (this.#changed) this.value = [...this.#byKey.values()];
    this.#changed = false;
  }
}

/** The console's copy of the picture. Nothing shows until it is published, so half a picture is never seen. */
export class Picture {
  readonly alarms = new Entries<Alarm>(({ id }) => id);
  readonly relays = new Entries<Relay>(({ id }) => id);
  readonly calls = new Entries<Call>(({ relayId, id }) => `${relayId} ${id}`);
  readonly privateCalls = new Entries<PrivateCall>(({ relayId, id }) => `${relayId} ${id}`);
  readonly radios = new Entries<Radio>(({ relayId, userId }) => `${relayId} ${userId}`);
  /** The name of every group that a relay serves, by ID. A name may be empty. */
  readonly groupNames = computed(() => {
    const names = new Map<string, string>();
    for (const { id, name } of this.relays.value.flatMap(({ groups }) => groups)) names.set(id, names.get(id) || name);
    return names;
  });
  readonly #kinds = [this.alarms, this.relays, this.calls, this.privateCalls, this.radios];

  apply({ alarm, relay, call, privateCall, radio, removed }: Notice): void {
    this.alarms.apply(alarm, removed);
    this.relays.apply(relay, removed);
    this.calls.apply(call, removed);
    this.privateCalls.apply(privateCall, removed);
    this.radios.apply(radio, removed);
  }

  clear(): void {
    for (const kind of this.#kinds) kind.clear();
  }

  publish(): void {
    batch(() => {
      for (const kind of this.#kinds) kind.publish();
    });
  }
}
