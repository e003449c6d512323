/**
 * An alert leaves the picture only when it is cancelled or closed. The relay's picture runs ahead of its events, and
 * says nothing of what began or ended while the uplink was down; the rules here make the two agree.
 */

import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Alert } from '../../../libs/api/monp/gateway/v1/picture.js';
import { DAY_MS } from '../../../libs/timing/units.js';
import { type Cell, Table } from '../store/records.js';
import type { CellAddress } from '../store/store.js';
import type { Transaction } from '../store/transaction.js';
import { entryCell, entryOf, keyOf, type PictureEntry, putEntry, removeEntry, type SequenceNumber } from './entries.js';

const KEEP_TOMBSTONES_MS = 30 * DAY_MS;

type AlertEntry = Extract<PictureEntry, { $case: 'alert' }>;

/** What remains of a user's last alert, so that a message from before its end does not bring it back. */
interface Tombstone {
  alertId: string;
  position: SequenceNumber;
  buriedAt: number;
}

/** The link on which a change or an event arrives. */
export interface LinkContext {
  id: string;
  /** The epoch of its `Hello`, and so the relay's newest. */
  epoch: string;
  relayId: string;
  /** The relay's own MCPTT ID. */
  userId: string;
  /** Is told of every change to the picture, in its transaction. Only a relay that sends no emergency records has one. */
  onPicture?: (transaction: Transaction, updates: EntryUpdate[]) => Promise<void>;
}

/** What became of an entry. Without `change`, it has left the picture although the relay said nothing of it. */
export interface EntryUpdate {
  held: PictureEntry | undefined;
  change?: { entry: PictureEntry; removed: boolean; sequence: SequenceNumber };
}

export function tombstoneTable(relayId: string): Table<Tombstone> {
  return new Table(`relay:${relayId}:ended-alerts`, KEEP_TOMBSTONES_MS);
}

function tombstoneCell(entry: AlertEntry): Cell<Tombstone> {
  return tombstoneTable(entry.value.relayId).cell(keyOf(entry));
}

/** The cells to load before applying a change to `entry`. */
export function cellsOfAlert(entry: AlertEntry): CellAddress[] {
  return [entryCell(entry), tombstoneCell(entry)];
}

/** The alert that an event bears on, if it can change the picture. */
export function alertOfEvent({ kind }: Event): AlertEntry | undefined {
  const bears = kind?.$case === 'alertRaised' || kind?.$case === 'alertLapsed' || kind?.$case === 'alertCancelled';
  return bears ? { $case: 'alert', value: kind.value } : undefined;
}

export function applyAlertChange(
  transaction: Transaction,
  source: LinkContext,
  entry: AlertEntry,
  removed: boolean,
  sequence: SequenceNumber,
): void {
  const tombstone = transaction.get(tombstoneCell(entry));
  if (removed) {
    if (transaction.get(entryCell(entry))) removeEntry(transaction, entry);
    putTombstone(transaction, entry, sequence);
  } else if (!entry.value.contactLost || tombstone?.alertId !== entry.value.id) {
    if (tombstone) transaction.delete(tombstoneCell(entry));
    putEntry(transaction, entry, { position: sequence, link: source.id });
  }
}

export function applyAlertEvent(
  transaction: Transaction,
  source: LinkContext,
  event: Event,
  sequence: SequenceNumber,
): void {
  const entry = alertOfEvent(event);
  if (!entry) return;
  const record = transaction.get(entryCell(entry));
  const held = record && entryOf(record);
  if (held?.$case === 'alert' && !held.value.contactLost && record?.link === source.id) return;

  const tombstone = transaction.get(tombstoneCell(entry));
  const known = record ?? tombstone;
  const order = known ? compare(sequence, known.position, source) : 'later';
  if (order === 'earlier') return;

  switch (event.kind?.$case) {
    case 'alertRaised':
      // Heard again after it was closed, so its next lapse counts.
      if (tombstone && order !== 'same') transaction.delete(tombstoneCell(entry));
      break;
    case 'alertLapsed':
      if (tombstone?.alertId === entry.value.id) break;
      if (tombstone) transaction.delete(tombstoneCell(entry));
      putEntry(transaction, withContactLost(entry), { position: sequence });
      break;
    case 'alertCancelled':
      // A cancelled ID is never raised again, which settles the matter when the order is unknown.
      if (held?.$case === 'alert' && (order !== 'unknown' || held.value.id === entry.value.id))
        removeEntry(transaction, held);
      break;
  }
}

/** Takes an alert off the list although nobody cancelled it, and says so in the log. */
export function closeAlert(transaction: Transaction, alert: Alert, sequence: SequenceNumber, online: boolean): void {
  const entry: AlertEntry = { $case: 'alert', value: alert };
  const { relayId, groupId, userId, userName } = alert;
  removeEntry(transaction, entry, online);
  putTombstone(transaction, entry, sequence);
  transaction.log({ relayId, groupId, userId, userName, urgent: true, kind: { $case: 'alertClosed', value: alert } });
}

export function withContactLost(entry: AlertEntry): AlertEntry {
  return { ...entry, value: { ...entry.value, contactLost: true } };
}

function putTombstone(transaction: Transaction, entry: AlertEntry, sequence: SequenceNumber): void {
  transaction.set(tombstoneCell(entry), { alertId: entry.value.id, position: sequence, buriedAt: transaction.now });
}

/** Where `a` lies from `b`. Epochs are random, so of two past ones nobody can tell which came first. */
export function compare(
  a: SequenceNumber,
  b: SequenceNumber,
  source: LinkContext,
): 'earlier' | 'same' | 'later' | 'unknown' {
  if (a.epoch === b.epoch) {
    if (a.number === b.number) return 'same';
    return a.number < b.number ? 'earlier' : 'later';
  }
  if (a.epoch === source.epoch) return 'later';
  return b.epoch === source.epoch ? 'earlier' : 'unknown';
}
