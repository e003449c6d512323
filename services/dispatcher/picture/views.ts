/** The picture as control rooms read it. */
import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Store } from '../store/store.js';
import { beganAt, type Entry, type EntryKind, entryOf, entryTable, shown } from './entries.js';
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

/** Entries of one kind, oldest first. An empty ID selects all. */
export async function listEntries<Kind extends EntryKind>(
  store: Store,
  kind: Kind,
  { relayId, groupId }: { relayId: string; groupId: string },
): Promise<EntryOfKind<Kind>[]> {
  const relays = relayId === '' ? await listRelays(store) : [await findRelay(store, relayId)];
  const entries = await Promise.all(relays.map((relay) => (relay ? entriesAt(store, relay, kind) : [])));
  return entries
    .flat()
    .filter((entry) => groupId === '' || entry.value.groupId === groupId)
    .sort(oldestFirst);
}

function oldestFirst(a: Entry, b: Entry): number {
  return beganAt(a) - beganAt(b) || Number(a.value.id > b.value.id) - Number(a.value.id < b.value.id);
}
