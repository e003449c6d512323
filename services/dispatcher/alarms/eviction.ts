/** Keeps one relay's share of the alarms within its limit. A flood at one relay never touches what another has heard. */
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { FencedWrite } from '../picture/changes.js';
import { EVICTED_SHARE } from '../picture/eviction.js';
import type { Replica } from '../replica.js';
import type { Table } from '../store/records.js';
import type { SharedStore } from '../store/store.js';
import { pagesOf } from '../store/transaction.js';
import { type AlarmState, isLive, withoutRelay } from './alarm-state.js';
import { keyOfAlarmId } from './rules.js';
import {
  ALARMS,
  alarmStateOf,
  CLOSED_ALARMS,
  closeAlarm,
  getAlarmState,
  putAlarmState,
  relayAlarmsTable,
  seenRecordTable,
} from './tables.js';

/** Answers with how many more cells are sure to fit into each table. */
export async function evictAlarms(replica: Replica, write: FencedWrite, relayId: string): Promise<number> {
  const { store, limits } = replica;
  const [alarms = 0, seenRecords = 0, closed = 0] = await Promise.all(
    [relayAlarmsTable(relayId), seenRecordTable(relayId), CLOSED_ALARMS].map(({ name }) => store.size(name)),
  );
  const limit = limits.alarmsPerRelay;
  if (alarms > limit) await dropAlarms(replica, write, relayId);
  if (seenRecords > 2 * limit) await forgetOldest(store, write, seenRecordTable(relayId), 2 * limit);
  if (closed > limit) await forgetOldest(store, write, CLOSED_ALARMS, limit);
  return Math.max(0, Math.min(limit - alarms, 2 * limit - seenRecords, limit - closed));
}

async function dropAlarms(
  { store, limits, metrics, log }: Replica,
  write: FencedWrite,
  relayId: string,
): Promise<void> {
  const limit = limits.alarmsPerRelay;
  const ranked = leastNeededFirst(
    (await ALARMS.scan(store)).map(([, record]) => alarmStateOf(record)),
    relayId,
  );
  const excess = ranked.length - limit;
  const evicted = ranked.filter(
    (alarm, rank) => rank < excess + (isLive(alarm) ? 0 : Math.floor(limit * EVICTED_SHARE)),
  );
  for (const page of pagesOf(evicted)) {
    const cells = page.map(({ id }) => ALARMS.cell(keyOfAlarmId(id)));
    await write(cells, (transaction) => {
      for (const { id, revision } of page) {
        const state = getAlarmState(transaction, keyOfAlarmId(id));
        if (state?.alarm.id !== id || state.alarm.revision !== revision) continue;
        const rest = withoutRelay(state, relayId);
        if (rest) putAlarmState(transaction, rest);
        else closeAlarm(transaction, state, { closedBy: '', note: '', dropped: true });
        transaction.delete(relayAlarmsTable(relayId).cell(keyOfAlarmId(id)));
      }
    });
  }
  metrics.entriesDropped.inc({ cause: 'limit' }, evicted.length);
  log.warn({ relayId, limit, dropped: evicted.length }, 'a relay has too many open alarms');
}

/** What is over goes before what is live. The address with the most goes first, and of its alarms the taken, then the oldest. */
function leastNeededFirst(states: AlarmState[], relayId: string): Alarm[] {
  const isNew = ({ alarm }: AlarmState): number => Number(alarm.handling === 'HANDLING_NEW');
  const counts = new Map<string | undefined, number>();
  return states
    .sort((a, b) => isNew(b) - isNew(a) || Number(b.alarm.soundedAt) - Number(a.alarm.soundedAt))
    .flatMap(({ alarm, reports }) => {
      const report = reports.find((each) => each.relayId === relayId);
      if (!report) return [];
      const place = (counts.get(report.address) ?? 0) + 1;
      counts.set(report.address, place);
      return { alarm, place };
    })
    .reverse()
    .sort((a, b) => Number(isLive(a.alarm)) - Number(isLive(b.alarm)) || b.place - a.place)
    .map(({ alarm }) => alarm);
}

/** The `SeenRecord` of a live emergency stays: without it, its end would go unnoticed. The relay bounds their number. */
async function forgetOldest<T extends { writtenAt: number; state?: string }>(
  store: SharedStore,
  write: FencedWrite,
  table: Table<T>,
  limit: number,
): Promise<void> {
  const records = await table.scan(store);
  const oldestFirst = records
    .filter(([, { state }]) => state !== 'live')
    .sort(([, a], [, b]) => a.writtenAt - b.writtenAt);
  for (const page of pagesOf(
    oldestFirst.slice(0, Math.max(records.length - Math.ceil(limit * (1 - EVICTED_SHARE)), 0)),
  )) {
    await write([], (transaction) => {
      for (const [key] of page) transaction.delete(table.cell(key));
    });
  }
}
