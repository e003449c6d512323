/** The picture as control rooms read it. */
import { Radio, type Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { SharedStore } from '../store/store.js';
import { type EntryKind, entryCell, entryOf, entryTable, keyOf, type PictureEntry, shown, timeOf } from './entries.js';

export type EntryOfKind<Kind extends EntryKind> = Extract<PictureEntry, { $case: Kind }>;

/** One relay's entries of one kind, oldest first. */
export async function entriesAt<Kind extends EntryKind>(
  store: SharedStore,
  relay: Relay,
  kind: Kind,
): Promise<EntryOfKind<Kind>[]> {
  const records = await entryTable(relay.id, kind).scan(store);
  return records.map(([, record]) => shown(entryOf(record) as EntryOfKind<Kind>, relay.online)).sort(oldestFirst);
}

/** One radio as one relay knows it, without reading the others. */
export async function radioAt(
  store: SharedStore,
  relay: Relay,
  userId: string,
): Promise<EntryOfKind<'radio'> | undefined> {
  const cell = entryCell({ $case: 'radio', value: Radio.create({ relayId: relay.id, userId }) });
  const [stored] = (await store.read([cell])).values;
  return stored === undefined ? undefined : shown(entryOf(cell.parse(stored)) as EntryOfKind<'radio'>, relay.online);
}

export function oldestFirst(a: PictureEntry, b: PictureEntry): number {
  return timeOf(a) - timeOf(b) || Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b));
}
