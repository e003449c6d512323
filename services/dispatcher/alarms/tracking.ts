/** Applies a relay's emergency records to the stored alarms. */
import type { FencedWrite } from '../picture/changes.js';
import type { Cell } from '../store/records.js';
import type { Address, Store } from '../store/store.js';
import { pagesOf, type Transaction } from '../store/transaction.js';
import type { Subject } from './dossier.js';
import { type Emergency, type Known, keyOfSubject, takeEmergency } from './rules.js';
import {
  ALARMS,
  bookmarkTable,
  CLOSED_ALARMS,
  dossierOf,
  getDossier,
  putDossier,
  type StoredBookmark,
  shareTable,
} from './tables.js';

/** Where a record's alarms and its bookmark are stored. */
export interface Place {
  key: string;
  bookmark: Cell<StoredBookmark>;
}

export function placeOf(relayId: string, subject: Subject, recordId: string): Place {
  const key = keyOfSubject(subject);
  return { key, bookmark: bookmarkTable(relayId).cell(`${key}:${recordId}`) };
}

export function cellsOf({ key, bookmark }: Place): Address[] {
  return [bookmark, ALARMS.cell(key), CLOSED_ALARMS.cell(key)];
}

/** The cells of `place` must be loaded. `notes` are kept in the bookmark. */
export function track(transaction: Transaction, place: Place, emergency: Emergency, notes: object): void {
  const { dossier, bookmark } = takeEmergency(knownAt(transaction, place), emergency, transaction.now);
  transaction.set(place.bookmark, { writtenAt: transaction.now, ...bookmark, ...notes });
  if (!dossier) return;
  putDossier(transaction, dossier);
  transaction.set(shareTable(emergency.sighting.relayId).cell(place.key), {});
}

/** A live record that the relay's present run has not sent was lost with its data, and nobody has ended it. */
export async function silenceForgotten(
  store: Store,
  write: FencedWrite,
  relayId: string,
  epoch: string,
): Promise<void> {
  const table = bookmarkTable(relayId);
  const forgotten = (await table.scan(store)).filter(([, each]) => each.state === 'live' && each.epoch !== epoch);
  const places = forgotten.map(([name]) => ({ key: name.slice(0, name.indexOf(':')), bookmark: table.cell(name) }));
  for (const page of pagesOf(places)) {
    await write(page.flatMap(cellsOf), (transaction) => {
      for (const place of page) silence(transaction, place, relayId);
    });
  }
}

function silence(transaction: Transaction, place: Place, relayId: string): void {
  const { open, closed, bookmark } = knownAt(transaction, place);
  const { alarmId, state, raisings = 1, ...notes } = bookmark ?? {};
  const { alarm, sightings = [] } = [open, closed].find((each) => each?.alarm.id === alarmId) ?? {};
  const last = sightings.find((each) => each.relayId === relayId && place.bookmark.key.endsWith(`:${each.sourceId}`));
  if (!alarm || !last) {
    transaction.delete(place.bookmark);
    return;
  }
  const { kind, groupId, userId, groupName, userName, organization, location, position, oddity } = alarm;
  const { now } = transaction;
  const emergency: Emergency = {
    subject: { kind, groupId, userId },
    details: { groupName, userName, organization, location, position, oddity },
    sighting: { ...last, onAir: 'ON_AIR_CONTACT_LOST', endedAt: now, until: now, stale: false, offlineAt: undefined },
    raisings,
    own: alarm.fromControlRoom,
    isTimed: false,
  };
  track(transaction, place, emergency, notes);
}

function knownAt(transaction: Transaction, { key, bookmark }: Place): Known {
  const closed = transaction.get(CLOSED_ALARMS.cell(key));
  return {
    open: getDossier(transaction, key),
    closed: closed && { closedAt: closed.writtenAt, ...dossierOf(closed) },
    bookmark: transaction.get(bookmark),
  };
}
