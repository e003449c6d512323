/** How alarms are stored, and how each change of one reaches subscribers and the log. */
import { Alarm, type AlarmClosed } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { encode } from '../schema.js';
import { Table } from '../store/records.js';
import type { Transaction } from '../store/transaction.js';
import type { Dossier, Sighting } from './dossier.js';
import { type Bookmark, keyOfAlarmId } from './rules.js';

const KEEP_MS = 30 * 24 * 3600_000;

interface AlarmRecord {
  /** An encoded `Alarm`, in base64. */
  alarm: string;
  /** The first release stored neither versions nor times by its own clock. */
  sightings: (Omit<Sighting, 'version' | 'from'> & Partial<Sighting>)[];
}

export interface StoredBookmark extends Bookmark {
  /** The run of the relay that last sent the record. */
  epoch?: string;
  writtenAt: number;
}

export const ALARMS = new Table<AlarmRecord>('alarms');
/** Each subject's last alarm, written when it was closed. */
export const CLOSED_ALARMS = new Table<AlarmRecord & { writtenAt: number }>('closed-alarms', KEEP_MS);

/** The open alarms that one relay has a part in. */
export function shareTable(relayId: string): Table<object> {
  return new Table(`relay:${relayId}:alarms`);
}

/** By the key of the subject, a colon and the record's ID. */
export function bookmarkTable<Stored extends StoredBookmark>(relayId: string): Table<Stored> {
  return new Table(`relay:${relayId}:alarm-bookmarks`, KEEP_MS);
}

export function dossierOf({ alarm, sightings }: AlarmRecord): Dossier {
  return {
    alarm: Alarm.decode(Buffer.from(alarm, 'base64')),
    sightings: sightings.map((each) => ({
      version: each.endedAt ?? 0,
      from: each.raisedAt,
      until: each.endedAt,
      ...each,
    })),
  };
}

export function getDossier(transaction: Transaction, key: string): Dossier | undefined {
  const record = transaction.get(ALARMS.cell(key));
  return record && dossierOf(record);
}

export function putDossier(transaction: Transaction, dossier: Dossier, taken?: 'alarmTaken'): void {
  const { alarm } = dossier;
  const cell = ALARMS.cell(keyOfAlarmId(alarm.id));
  const [before, record] = [transaction.get(cell), recordOf(dossier)];
  transaction.set(cell, record);
  if (record.alarm === before?.alarm) return;
  announce(transaction, alarm, { $case: taken ?? (before ? 'alarmChanged' : 'alarmOpened'), value: { alarm } });
}

export function closeDossier(transaction: Transaction, dossier: Dossier, how: Omit<AlarmClosed, 'alarm'>): void {
  const key = keyOfAlarmId(dossier.alarm.id);
  const alarm = asClosed(dossier.alarm);
  transaction.delete(ALARMS.cell(key));
  for (const { relayId } of alarm.relays) transaction.delete(shareTable(relayId).cell(key));
  if (!how.dropped) transaction.set(CLOSED_ALARMS.cell(key), { ...recordOf(dossier), writtenAt: transaction.now });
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

function recordOf({ alarm, sightings }: Dossier): AlarmRecord {
  return { alarm: encode(Alarm, alarm).toString('base64'), sightings };
}
