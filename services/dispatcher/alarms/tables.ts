/** How alarms are stored. Each change also becomes a notice for subscribers and an event in the log. */

import { Alarm, type AlarmClosed } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { DAY_MS } from '../../../libs/timing/units.js';
import { encode } from '../schema.js';
import { Table } from '../store/records.js';
import type { Transaction } from '../store/transaction.js';
import type { AlarmState, RelayReport } from './alarm-state.js';
import { keyOfAlarmId, type SeenRecord } from './rules.js';

const KEEP_MS = 30 * DAY_MS;

interface AlarmRecord {
  /** An encoded `Alarm`, in base64. */
  alarm: string;
  /** The relays' reports. The first release stored neither versions nor times by its own clock. */
  sightings: (Omit<RelayReport, 'version' | 'from'> & Partial<RelayReport>)[];
}

export interface StoredSeenRecord extends SeenRecord {
  /** The run of the relay that last sent the record. */
  epoch?: string;
  writtenAt: number;
}

export const ALARMS = new Table<AlarmRecord>('alarms');
/** Each subject's last alarm, written when it was closed. */
export const CLOSED_ALARMS = new Table<AlarmRecord & { writtenAt: number }>('closed-alarms', KEEP_MS);

/** The open alarms that one relay has a part in. */
export function relayAlarmsTable(relayId: string): Table<object> {
  return new Table(`relay:${relayId}:alarms`);
}

/** By the key of the subject, a colon and the record's ID. */
export function seenRecordTable<Stored extends StoredSeenRecord>(relayId: string): Table<Stored> {
  return new Table(`relay:${relayId}:alarm-bookmarks`, KEEP_MS);
}

export function alarmStateOf({ alarm, sightings }: AlarmRecord): AlarmState {
  return {
    alarm: Alarm.decode(Buffer.from(alarm, 'base64')),
    reports: sightings.map((each) => ({
      version: each.endedAt ?? 0,
      from: each.raisedAt,
      until: each.endedAt,
      ...each,
    })),
  };
}

export function getAlarmState(transaction: Transaction, key: string): AlarmState | undefined {
  const record = transaction.get(ALARMS.cell(key));
  return record && alarmStateOf(record);
}

export function putAlarmState(transaction: Transaction, state: AlarmState, taken?: 'alarmTaken'): void {
  const { alarm } = state;
  const cell = ALARMS.cell(keyOfAlarmId(alarm.id));
  const [before, record] = [transaction.get(cell), recordOf(state)];
  transaction.set(cell, record);
  if (record.alarm === before?.alarm) return;
  announce(transaction, alarm, { $case: taken ?? (before ? 'alarmChanged' : 'alarmOpened'), value: { alarm } });
}

export function closeAlarm(transaction: Transaction, state: AlarmState, how: Omit<AlarmClosed, 'alarm'>): void {
  const key = keyOfAlarmId(state.alarm.id);
  const alarm = asClosed(state.alarm);
  transaction.delete(ALARMS.cell(key));
  for (const { relayId } of alarm.relays) transaction.delete(relayAlarmsTable(relayId).cell(key));
  if (!how.dropped) transaction.set(CLOSED_ALARMS.cell(key), { ...recordOf(state), writtenAt: transaction.now });
  announce(transaction, alarm, { $case: 'alarmClosed', value: { alarm, ...how } });
}

export function asClosed(alarm: Alarm): Alarm {
  return { ...alarm, handling: 'HANDLING_CLOSED', revision: alarm.revision + 1 };
}

function announce(transaction: Transaction, alarm: Alarm, kind: Event['kind']): void {
  const { id, groupId, userId, userName, relays, handling } = alarm;
  const relayId = (relays.find(({ unservedGroup }) => unservedGroup) ?? relays[0])?.relayId ?? '';
  transaction.notify({ entry: { $case: 'alarm', value: alarm }, removed: handling === 'HANDLING_CLOSED' });
  transaction.log({ relayId, groupId, userId, userName, urgent: true, alarmIds: [id], kind });
}

function recordOf({ alarm, reports }: AlarmState): AlarmRecord {
  return { alarm: encode(Alarm, alarm).toString('base64'), sightings: reports };
}
