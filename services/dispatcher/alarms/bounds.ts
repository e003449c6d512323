/** Keeps one relay's share of the alarms within its limit. A flood at one relay never touches what another has heard. */
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import { ROOM } from '../picture/bounds.js';
import type { FencedWrite } from '../picture/changes.js';
import type { Replica } from '../replica.js';
import type { Table } from '../store/records.js';
import type { Store } from '../store/store.js';
import { pagesOf } from '../store/transaction.js';
import { type Dossier, isLive, withoutRelay } from './dossier.js';
import { keyOfAlarmId } from './rules.js';
import {
  ALARMS,
  bookmarkTable,
  CLOSED_ALARMS,
  closeDossier,
  dossierOf,
  getDossier,
  putDossier,
  shareTable,
} from './tables.js';

/** Answers with how many more cells are sure to fit into each table. */
export async function boundAlarms(replica: Replica, write: FencedWrite, relayId: string): Promise<number> {
  const { store, limits } = replica;
  const [alarms = 0, bookmarks = 0, closed = 0] = await Promise.all(
    [shareTable(relayId), bookmarkTable(relayId), CLOSED_ALARMS].map(({ name }) => store.size(name)),
  );
  const limit = limits.alarmsPerRelay;
  if (alarms > limit) await dropAlarms(replica, write, relayId);
  if (bookmarks > 2 * limit) await forgetOldest(store, write, bookmarkTable(relayId), 2 * limit);
  if (closed > limit) await forgetOldest(store, write, CLOSED_ALARMS, limit);
  return Math.max(0, Math.min(limit - alarms, 2 * limit - bookmarks, limit - closed));
}

async function dropAlarms(
  { store, limits, metrics, log }: Replica,
  write: FencedWrite,
  relayId: string,
): Promise<void> {
  const limit = limits.alarmsPerRelay;
  const ranked = leastNeededFirst(
    (await ALARMS.scan(store)).map(([, record]) => dossierOf(record)),
    relayId,
  );
  const excess = ranked.length - limit;
  const doomed = ranked.filter((alarm, rank) => rank < excess + (isLive(alarm) ? 0 : Math.floor(limit * ROOM)));
  for (const page of pagesOf(doomed)) {
    const cells = page.map(({ id }) => ALARMS.cell(keyOfAlarmId(id)));
    await write(cells, (transaction) => {
      for (const { id, revision } of page) {
        const dossier = getDossier(transaction, keyOfAlarmId(id));
        if (dossier?.alarm.id !== id || dossier.alarm.revision !== revision) continue;
        const rest = withoutRelay(dossier, relayId);
        if (rest) putDossier(transaction, rest);
        else closeDossier(transaction, dossier, { closedBy: '', note: '', dropped: true });
        transaction.delete(shareTable(relayId).cell(keyOfAlarmId(id)));
      }
    });
  }
  metrics.entriesDropped.inc({ cause: 'limit' }, doomed.length);
  log.warn({ relayId, limit, dropped: doomed.length }, 'a relay has too many open alarms');
}

/** What is over goes before what is live. The address with the most goes first, and of its alarms the taken, then the oldest. */
function leastNeededFirst(dossiers: Dossier[], relayId: string): Alarm[] {
  const isNew = ({ alarm }: Dossier): number => Number(alarm.handling === 'HANDLING_NEW');
  const counts = new Map<string | undefined, number>();
  return dossiers
    .sort((a, b) => isNew(b) - isNew(a) || Number(b.alarm.soundedAt) - Number(a.alarm.soundedAt))
    .flatMap(({ alarm, sightings }) => {
      const sighting = sightings.find((each) => each.relayId === relayId);
      if (!sighting) return [];
      const place = (counts.get(sighting.address) ?? 0) + 1;
      counts.set(sighting.address, place);
      return { alarm, place };
    })
    .reverse()
    .sort((a, b) => Number(isLive(a.alarm)) - Number(isLive(b.alarm)) || b.place - a.place)
    .map(({ alarm }) => alarm);
}

/** The bookmark of a live emergency stays: without it, its end would go unnoticed. The relay bounds their number. */
async function forgetOldest<T extends { writtenAt: number; state?: string }>(
  store: Store,
  write: FencedWrite,
  table: Table<T>,
  limit: number,
): Promise<void> {
  const records = await table.scan(store);
  const oldestFirst = records
    .filter(([, { state }]) => state !== 'live')
    .sort(([, a], [, b]) => a.writtenAt - b.writtenAt);
  for (const page of pagesOf(oldestFirst.slice(0, Math.max(records.length - Math.ceil(limit * (1 - ROOM)), 0)))) {
    await write([], (transaction) => {
      for (const [key] of page) transaction.delete(table.cell(key));
    });
  }
}
