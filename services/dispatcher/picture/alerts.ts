/**
 * An alert leaves the picture only when it is cancelled or closed. The relay's picture runs ahead of its events, and
 * says nothing of what began or ended while the uplink was down; the rules here make the two agree.
 */
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Alert } from '../../../libs/api/monp/gateway/v1/picture.js';
import { type Cell, Table } from '../store/records.js';
import type { Address } from '../store/store.js';
import type { Transaction } from '../store/transaction.js';
import { type Entry, entryCell, entryOf, keyOf, type Position, putEntry, removeEntry } from './entries.js';

const KEEP_TOMBSTONES_MS = 30 * 24 * 3600_000;

type AlertEntry = Extract<Entry, { $case: 'alert' }>;

/** What remains of a user's last alert, so that news from before its end does not bring it back. */
interface Tombstone {
  alertId: string;
  position: Position;
  buriedAt: number;
}

/** The link on which news arrives. */
export interface Source {
  id: string;
  /** The epoch of its `Hello`, and so the relay's newest. */
  epoch: string;
  relayId: string;
  /** The relay's own MCPTT ID. */
  userId: string;
  /** Is told of every change to the picture, in its transaction. Only a relay that sends no emergency records has one. */
  onPicture?: (transaction: Transaction, moves: Move[]) => Promise<void>;
}

/** What became of an entry. Without `change`, it has left the picture although the relay said nothing of it. */
export interface Move {
  held: Entry | undefined;
  change?: { entry: Entry; removed: boolean; position: Position };
}

export function tombstoneTable(relayId: string): Table<Tombstone> {
  return new Table(`relay:${relayId}:ended-alerts`, KEEP_TOMBSTONES_MS);
}

function tombstoneCell(entry: AlertEntry): Cell<Tombstone> {
  return tombstoneTable(entry.value.relayId).cell(keyOf(entry));
}

/** The cells to load before applying a change to `entry`. */
export function cellsOfAlert(entry: AlertEntry): Address[] {
  return [entryCell(entry), tombstoneCell(entry)];
}

/** The alert that an event bears on, if it can change the picture. */
export function alertOfEvent({ kind }: Event): AlertEntry | undefined {
  const bears = kind?.$case === 'alertRaised' || kind?.$case === 'alertLapsed' || kind?.$case === 'alertCancelled';
  return bears ? { $case: 'alert', value: kind.value } : undefined;
}

export function applyAlertChange(
  transaction: Transaction,
  source: Source,
  entry: AlertEntry,
  removed: boolean,
  position: Position,
): void {
  const tombstone = transaction.get(tombstoneCell(entry));
  if (removed) {
    if (transaction.get(entryCell(entry))) removeEntry(transaction, entry);
    bury(transaction, entry, position);
  } else if (!entry.value.contactLost || tombstone?.alertId !== entry.value.id) {
    if (tombstone) transaction.delete(tombstoneCell(entry));
    putEntry(transaction, entry, { position, link: source.id });
  }
}

export function applyAlertEvent(transaction: Transaction, source: Source, event: Event, position: Position): void {
  const entry = alertOfEvent(event);
  if (!entry) return;
  const record = transaction.get(entryCell(entry));
  const held = record && entryOf(record);
  if (held?.$case === 'alert' && !held.value.contactLost && record?.link === source.id) return;

  const tombstone = transaction.get(tombstoneCell(entry));
  const known = record ?? tombstone;
  const order = known ? compare(position, known.position, source) : 'later';
  if (order === 'earlier') return;

  switch (event.kind?.$case) {
    case 'alertRaised':
      // Heard again after it was closed, so its next lapse is news.
      if (tombstone && order !== 'same') transaction.delete(tombstoneCell(entry));
      break;
    case 'alertLapsed':
      if (tombstone?.alertId === entry.value.id) break;
      if (tombstone) transaction.delete(tombstoneCell(entry));
      putEntry(transaction, withContactLost(entry), { position });
      break;
    case 'alertCancelled':
      // A cancelled ID is never raised again, which settles the matter when the order is unknown.
      if (held?.$case === 'alert' && (order !== 'unknown' || held.value.id === entry.value.id))
        removeEntry(transaction, held);
      break;
  }
}

/** Takes an alert off the list although nobody cancelled it, and says so in the log. */
export function closeAlert(transaction: Transaction, alert: Alert, position: Position, online: boolean): void {
  const entry: AlertEntry = { $case: 'alert', value: alert };
  const { relayId, groupId, userId, userName } = alert;
  removeEntry(transaction, entry, online);
  bury(transaction, entry, position);
  transaction.log({ relayId, groupId, userId, userName, urgent: true, kind: { $case: 'alertClosed', value: alert } });
}

export function withContactLost(entry: AlertEntry): AlertEntry {
  return { ...entry, value: { ...entry.value, contactLost: true } };
}

function bury(transaction: Transaction, entry: AlertEntry, position: Position): void {
  transaction.set(tombstoneCell(entry), { alertId: entry.value.id, position, buriedAt: transaction.now });
}

/** Where `a` lies from `b`. Epochs are random, so of two past ones nobody can tell which came first. */
export function compare(a: Position, b: Position, source: Source): 'earlier' | 'same' | 'later' | 'unknown' {
  if (a.epoch === b.epoch) {
    if (a.number === b.number) return 'same';
    return a.number < b.number ? 'earlier' : 'later';
  }
  if (a.epoch === source.epoch) return 'later';
  return b.epoch === source.epoch ? 'earlier' : 'unknown';
}
