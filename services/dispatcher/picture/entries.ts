/** The entries of a relay's picture: what sets each kind apart, and how they are stored. */
import { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Limits } from '../limits.js';
import { type Cell, Table } from '../store/records.js';
import type { Transaction } from '../store/transaction.js';

export type PictureEntry = Exclude<NonNullable<Notice['entry']>, { $case: 'relay' | 'alarm' }>;
export type EntryKind = PictureEntry['$case'];

/** Each kind, with the limit on how many of it one relay may have. */
const LIMIT_OF_KIND = {
  alert: 'alertsPerRelay',
  call: 'callsPerRelay',
  privateCall: 'privateCallsPerRelay',
  radio: 'radiosPerRelay',
} satisfies Record<EntryKind, keyof Limits>;
export const ENTRY_KINDS = Object.keys(LIMIT_OF_KIND) as EntryKind[];

export function limitOf(kind: EntryKind, limits: Limits): number {
  return limits[LIMIT_OF_KIND[kind]];
}

export function keyOf(entry: PictureEntry): string {
  switch (entry.$case) {
    case 'call':
    case 'privateCall':
      return JSON.stringify([entry.value.id]);
    case 'radio':
      return JSON.stringify([entry.value.userId]);
    case 'alert':
      return JSON.stringify([entry.value.groupId, entry.value.userId, entry.value.fromControlRoom]);
  }
}

/** Lists are in this order, and what is oldest by it is the first to make way. */
export function timeOf(entry: PictureEntry): number {
  switch (entry.$case) {
    case 'privateCall':
      return entry.value.requestedAt?.getTime() ?? 0;
    case 'radio':
      return entry.value.lastHeardAt?.getTime() ?? 0;
    case 'call':
      return entry.value.startedAt?.getTime() ?? 0;
    case 'alert':
      return entry.value.raisedAt?.getTime() ?? 0;
  }
}

export function isLiveEmergency(entry: PictureEntry): boolean {
  switch (entry.$case) {
    case 'call':
      return entry.value.callType !== 'CALL_TYPE_BASIC' && entry.value.callType !== 'CALL_TYPE_BROADCAST';
    case 'privateCall':
      return entry.value.emergency;
    case 'radio':
      return false;
    case 'alert':
      return !entry.value.contactLost;
  }
}

/** A place in one relay's history: the number of an event in an epoch. */
export interface SequenceNumber {
  epoch: string;
  number: number;
}

export interface EntryRecord {
  /** An encoded `Notice`, in base64. */
  notice: string;
  /** Of the relay's latest event when the entry changed. */
  position: SequenceNumber;
  /** The link on which the relay last named the entry; absent if it came from an event. */
  link?: string;
}

export function entryTable(relayId: string, kind: EntryKind): Table<EntryRecord> {
  return new Table(`relay:${relayId}:${kind}s`);
}

export function entryCell(entry: PictureEntry): Cell<EntryRecord> {
  return entryTable(entry.value.relayId, entry.$case).cell(keyOf(entry));
}

export function entryOf(record: EntryRecord): PictureEntry {
  return Notice.decode(Buffer.from(record.notice, 'base64')).entry as PictureEntry;
}

/** The entry as subscribers and lists show it. Staleness follows from the relay's presence, so it is never stored. */
export function shown<E extends PictureEntry>(entry: E, online: boolean): E {
  return { ...entry, value: { ...entry.value, stale: !online } };
}

/** Only a link writes entries, so the relay is online. */
export function putEntry(
  transaction: Transaction,
  entry: PictureEntry,
  { position, link }: Omit<EntryRecord, 'notice'>,
): void {
  const notice = { entry: shown(entry, true), removed: false };
  const encoded = transaction.notify(notice);
  transaction.set(entryCell(entry), { position, link, notice: encoded });
}

export function removeEntry(transaction: Transaction, entry: PictureEntry, online = true): void {
  transaction.delete(entryCell(entry));
  transaction.notify({ entry: shown(entry, online), removed: true });
}
