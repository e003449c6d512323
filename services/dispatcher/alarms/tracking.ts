/** Applies one emergency to the stored alarms: rules.ts decides what it does, and tables.ts stores and announces that. */
import type { FencedWrite } from '../picture/changes.js';
import type { Cell } from '../store/records.js';
import type { CellAddress, SharedStore } from '../store/store.js';
import { pagesOf, type Transaction } from '../store/transaction.js';
import type { AlarmSubject } from './alarm-state.js';
import { applyEmergency, type Emergency, keyOfSubject, type SubjectState } from './rules.js';
import {
  ALARMS,
  alarmStateOf,
  CLOSED_ALARMS,
  getAlarmState,
  putAlarmState,
  relayAlarmsTable,
  type StoredSeenRecord,
  seenRecordTable,
} from './tables.js';

/** Where a record's alarms and its `SeenRecord` are stored. */
export interface RecordCells {
  key: string;
  seen: Cell<StoredSeenRecord>;
}

export function recordCellsOf(relayId: string, subject: AlarmSubject, recordId: string): RecordCells {
  const key = keyOfSubject(subject);
  return { key, seen: seenRecordTable(relayId).cell(`${key}:${recordId}`) };
}

export function cellsOf({ key, seen }: RecordCells): CellAddress[] {
  return [seen, ALARMS.cell(key), CLOSED_ALARMS.cell(key)];
}

/** The cells of `target` must be loaded. `notes` are kept in the `SeenRecord`. */
export function storeEmergency(
  transaction: Transaction,
  target: RecordCells,
  emergency: Emergency,
  notes: object,
): void {
  const { state, seen } = applyEmergency(subjectStateAt(transaction, target), emergency, transaction.now);
  transaction.set(target.seen, { writtenAt: transaction.now, ...seen, ...notes });
  if (!state) return;
  putAlarmState(transaction, state);
  transaction.set(relayAlarmsTable(emergency.report.relayId).cell(target.key), {});
}

/** A live record that the relay's present run has not sent was lost with its data, and nobody has ended it. */
export async function silenceForgotten(
  store: SharedStore,
  write: FencedWrite,
  relayId: string,
  epoch: string,
): Promise<void> {
  const table = seenRecordTable(relayId);
  const forgotten = (await table.scan(store)).filter(([, each]) => each.state === 'live' && each.epoch !== epoch);
  const records = forgotten.map(([name]) => ({ key: name.slice(0, name.indexOf(':')), seen: table.cell(name) }));
  for (const page of pagesOf(records)) {
    await write(page.flatMap(cellsOf), (transaction) => {
      for (const target of page) silence(transaction, target, relayId);
    });
  }
}

function silence(transaction: Transaction, target: RecordCells, relayId: string): void {
  const { open, closed, seen } = subjectStateAt(transaction, target);
  const { alarmId, state, raisings = 1, ...notes } = seen ?? {};
  const { alarm, reports = [] } = [open, closed].find((each) => each?.alarm.id === alarmId) ?? {};
  const last = reports.find((each) => each.relayId === relayId && target.seen.key.endsWith(`:${each.sourceId}`));
  if (!alarm || !last) {
    transaction.delete(target.seen);
    return;
  }
  const { kind, groupId, userId, groupName, userName, organization, location, position, oddity } = alarm;
  const { now } = transaction;
  const emergency: Emergency = {
    subject: { kind, groupId, userId },
    details: { groupName, userName, organization, location, position, oddity },
    report: { ...last, onAir: 'ON_AIR_CONTACT_LOST', endedAt: now, until: now, stale: false, offlineAt: undefined },
    raisings,
    own: alarm.fromControlRoom,
    isTimed: false,
  };
  storeEmergency(transaction, target, emergency, notes);
}

function subjectStateAt(transaction: Transaction, { key, seen }: RecordCells): SubjectState {
  const closed = transaction.get(CLOSED_ALARMS.cell(key));
  return {
    open: getAlarmState(transaction, key),
    closed: closed && { closedAt: closed.writtenAt, ...alarmStateOf(closed) },
    seen: transaction.get(seen),
  };
}
