/**
 * Keeps one relay's picture within its limits. What is not a live emergency goes first, and the oldest of that.
 * Each function answers with how many more cells are sure to fit.
 */
import type { Replica } from '../replica.js';
import { pagesOf } from '../store/transaction.js';
import { closeAlert, type LinkContext, tombstoneTable } from './alerts.js';
import type { FencedWrite } from './changes.js';
import { type EntryKind, entryOf, entryTable, isLiveEmergency, limitOf, removeEntry, timeOf } from './entries.js';

/** Choosing means reading a whole table, so room is made for a twentieth of it at a time. */
export const EVICTED_SHARE = 0.05;

export async function evictEntries(
  replica: Replica,
  write: FencedWrite,
  source: LinkContext,
  kind: EntryKind,
): Promise<number> {
  const { store, limits, metrics, log } = replica;
  const { relayId } = source;
  const table = entryTable(relayId, kind);
  const limit = limitOf(kind, limits);
  const room = limit - (await store.size(table.name));
  if (room >= 0) return room;

  const ranked = (await table.scan(store))
    .map(([key, record]) => ({ key, entry: entryOf(record) }))
    .sort(
      ({ entry: a }, { entry: b }) => Number(isLiveEmergency(a)) - Number(isLiveEmergency(b)) || timeOf(a) - timeOf(b),
    );
  const excess = ranked.length - limit;
  const evicted = ranked.filter(
    ({ entry }, rank) => rank < excess + (isLiveEmergency(entry) ? 0 : Math.floor(limit * EVICTED_SHARE)),
  );
  for (const cells of pagesOf(evicted.map(({ key }) => table.cell(key)))) {
    await write(cells, async (transaction) => {
      const records = cells.flatMap((cell) => transaction.get(cell) ?? []);
      for (const record of records) {
        const entry = entryOf(record);
        if (entry.$case === 'alert') closeAlert(transaction, entry.value, record.position, true);
        else removeEntry(transaction, entry);
      }
      await source.onPicture?.(
        transaction,
        records.map((record) => ({ held: entryOf(record) })),
      );
    });
  }
  metrics.entriesDropped.inc({ cause: 'limit' }, evicted.length);
  log.warn({ relayId, kind, limit, dropped: evicted.length }, "a relay's picture is over its limit");
  return 0;
}

export async function evictTombstones(
  { store, limits }: Replica,
  write: FencedWrite,
  relayId: string,
): Promise<number> {
  const table = tombstoneTable(relayId);
  const room = limits.alertsPerRelay - (await store.size(table.name));
  if (room >= 0) return room;
  const newestFirst = (await table.scan(store)).sort(([, a], [, b]) => b.buriedAt - a.buriedAt);
  for (const page of pagesOf(newestFirst.slice(Math.ceil(limits.alertsPerRelay * (1 - EVICTED_SHARE))))) {
    await write([], (transaction) => {
      for (const [key] of page) transaction.delete(table.cell(key));
    });
  }
  return 0;
}
