/** The picture as control rooms read it. */
import { Radio, type Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Caller } from '../access/caller.js';
import { seesEntry, seesRelay } from '../access/scope.js';
import type { Store } from '../store/store.js';
import { type Entry, type EntryKind, entryCell, entryOf, entryTable, keyOf, shown, timeOf } from './entries.js';
import { findRelay, listRelays } from './relays.js';

type EntryOfKind<Kind extends EntryKind> = Extract<Entry, { $case: Kind }>;

/** One relay's entries of one kind, oldest first. */
export async function entriesAt<Kind extends EntryKind>(
  store: Store,
  relay: Relay,
  kind: Kind,
): Promise<EntryOfKind<Kind>[]> {
  const records = await entryTable(relay.id, kind).scan(store);
  return records.map(([, record]) => shown(entryOf(record) as EntryOfKind<Kind>, relay.online)).sort(oldestFirst);
}

/** The entries of one kind that a caller may see, oldest first. An empty ID selects all. */
export async function listEntries<Kind extends EntryKind>(
  store: Store,
  caller: Caller,
  kind: Kind,
  { relayId, groupId, userId }: { relayId: string; groupId?: string; userId?: string },
): Promise<EntryOfKind<Kind>[]> {
  const relays = relayId === '' ? await listRelays(store) : [await findRelay(store, relayId)];
  const visibleAt = async (relay: Relay): Promise<EntryOfKind<Kind>[]> => {
    const seesItsRelay = seesRelay(caller, relay);
    return (await entriesAt(store, relay, kind)).filter((entry) => seesEntry(caller, entry, seesItsRelay));
  };
  const entries = await Promise.all(relays.map((relay) => (relay ? visibleAt(relay) : [])));
  return entries
    .flat()
    .filter(({ value }: Entry) => !groupId || ('groupId' in value && value.groupId === groupId))
    .filter(({ value }: Entry) => !userId || ('userId' in value && value.userId === userId))
    .sort(oldestFirst);
}

/** One radio as one relay knows it, without reading the others. */
export async function radioAt(store: Store, relay: Relay, userId: string): Promise<EntryOfKind<'radio'> | undefined> {
  const cell = entryCell({ $case: 'radio', value: Radio.create({ relayId: relay.id, userId }) });
  const [stored] = (await store.read([cell])).values;
  return stored === undefined ? undefined : shown(entryOf(cell.parse(stored)) as EntryOfKind<'radio'>, relay.online);
}

function oldestFirst(a: Entry, b: Entry): number {
  return timeOf(a) - timeOf(b) || Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b));
}
