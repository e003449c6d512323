/** How alarms are stored. Every table here is keyed by an alarm's subject, which is also the first part of its ID. */
import { hash, randomUUID } from 'node:crypto';
import { Alarm, type AlarmClosed } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { encode } from '../schema.js';
import { Table } from '../store/records.js';
import type { Transaction } from '../store/transaction.js';
import type { Dossier, Sighting } from './dossier.js';
import type { Subject } from './news.js';

export const KEEP_MEMORY_MS = 30 * 24 * 3600_000;

interface AlarmRecord {
  /** An encoded `Alarm`, in base64. */
  alarm: string;
  sightings: Sighting[];
}

export const ALARMS = new Table<AlarmRecord>('alarms');
/** Each subject's last alarm, so that a relay that tells of it late does not open it again. */
export const CLOSED_ALARMS = new Table<AlarmRecord & { writtenAt: number }>('closed-alarms', KEEP_MEMORY_MS);

/** The open alarms that one relay has a part in. */
export function shareTable(relayId: string): Table<object> {
  return new Table(`relay:${relayId}:alarms`);
}

export function keyOfSubject({ kind, groupId, userId }: Subject): string {
  return hash('sha256', JSON.stringify([kind, groupId, userId])).slice(0, 24);
}

export function drawAlarmId(key: string): string {
  return `${key}-${randomUUID().slice(-12)}`;
}

export function keyOfAlarmId(id: string): string {
  return id.slice(0, id.indexOf('-'));
}

export function dossierOf({ alarm, sightings }: AlarmRecord): Dossier {
  return { alarm: Alarm.decode(Buffer.from(alarm, 'base64')), sightings };
}

export function getDossier(transaction: Transaction, key: string): Dossier | undefined {
  const record = transaction.get(ALARMS.cell(key));
  return record && dossierOf(record);
}

export function putDossier(transaction: Transaction, dossier: Dossier): void {
  const cell = ALARMS.cell(keyOfAlarmId(dossier.alarm.id));
  const record = recordOf(dossier);
  const changed = record.alarm !== transaction.get(cell)?.alarm;
  transaction.set(cell, record);
  if (changed) transaction.notify({ entry: { $case: 'alarm', value: dossier.alarm }, removed: false });
}

export function closeDossier(transaction: Transaction, dossier: Dossier, how: Omit<AlarmClosed, 'alarm'>): void {
  const key = keyOfAlarmId(dossier.alarm.id);
  const alarm: Alarm = { ...dossier.alarm, handling: 'HANDLING_CLOSED', revision: dossier.alarm.revision + 1 };
  transaction.delete(ALARMS.cell(key));
  for (const { relayId } of alarm.relays) transaction.delete(shareTable(relayId).cell(key));
  if (!how.dropped) transaction.set(CLOSED_ALARMS.cell(key), { ...recordOf(dossier), writtenAt: transaction.now });
  transaction.notify({ entry: { $case: 'alarm', value: alarm }, removed: true });
  logHandling(transaction, alarm, { $case: 'alarmClosed', value: { alarm, ...how } });
}

export function logHandling(transaction: Transaction, alarm: Alarm, kind: Event['kind']): void {
  const { id, groupId, userId, userName, relays } = alarm;
  transaction.log({ relayId: relays[0]?.relayId ?? '', groupId, userId, userName, urgent: true, alarmIds: [id], kind });
}

function recordOf({ alarm, sightings }: Dossier): AlarmRecord {
  return { alarm: encode(Alarm, alarm).toString('base64'), sightings };
}
