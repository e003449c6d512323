/** The picture as control rooms read it. */

import { Radio, type Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { SharedStore } from '../store/store.js';
import { pagesOf } from '../store/transaction.js';
import { type EntryKind, entryCell, entryOf, entryTable, keyOf, type PictureEntry, shown, timeOf } from './entries.js';

/** Beyond this many pairs of a relay and a user, it is less work to read every radio. */
const MAX_RADIO_LOOKUPS = 2000;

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

/** Some users' radios, as each of these relays knows them. */
export async function radiosOf(
  store: SharedStore,
  relays: Relay[],
  userIds: ReadonlySet<string>,
): Promise<EntryOfKind<'radio'>[]> {
  if (userIds.size > 1 && relays.length * userIds.size > MAX_RADIO_LOOKUPS) {
    const all = await Promise.all(relays.map((relay) => entriesAt(store, relay, 'radio')));
    return all.flat().filter(({ value }) => userIds.has(value.userId));
  }
  const wanted = relays.flatMap(({ id: relayId, online }) =>
    Array.from(userIds, (userId) => ({
      online,
      cell: entryCell({ $case: 'radio', value: Radio.create({ relayId, userId }) }),
    })),
  );
  const pages = Array.from(pagesOf(wanted), async (page) => {
    const { values } = await store.read(page.map(({ cell }) => cell));
    return page.flatMap(({ cell, online }, index) => {
      const stored = values[index];
      return stored === undefined ? [] : shown(entryOf(cell.parse(stored)) as EntryOfKind<'radio'>, online);
    });
  });
  return (await Promise.all(pages)).flat();
}

export function oldestFirst(a: PictureEntry, b: PictureEntry): number {
  return timeOf(a) - timeOf(b) || Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b));
}
