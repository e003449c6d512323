import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { EntryKind, PictureEntry } from '../picture/entries.js';
import { findRelay, listRelays } from '../picture/relays.js';
import { type EntryOfKind, entriesAt, oldestFirst } from '../picture/views.js';
import type { SharedStore } from '../store/store.js';
import type { Caller } from './caller.js';
import { seesEntry, seesRelay } from './scope.js';

/** The entries of one kind that a caller may see, oldest first. An empty ID selects all. */
export async function listEntries<Kind extends EntryKind>(
  store: SharedStore,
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
    .filter(({ value }: PictureEntry) => !groupId || ('groupId' in value && value.groupId === groupId))
    .filter(({ value }: PictureEntry) => !userId || ('userId' in value && value.userId === userId))
    .sort(oldestFirst);
}
