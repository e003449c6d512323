/** Turns the emergency records that a relay sends into `Emergency`s, and hands each to alarms/tracking.ts. */
import type { EmergencyBatch, EmergencyRecord } from '../../../libs/api/monp/gateway/v1/emergencies.js';
import { readPosition } from '../../../libs/location/position.js';
import { nameOf, type Roster } from '../../../libs/provisioning/roster.js';
import type { Emergency } from '../alarms/rules.js';
import { cellsOf, recordCellsOf, storeEmergency } from '../alarms/tracking.js';
import type { Plan } from '../picture/changes.js';
import { type Cell, Table } from '../store/records.js';
import type { Transaction } from '../store/transaction.js';

/** A later time has no JSON form, and would break every list that holds it. */
const END_OF_9999 = 253_402_300_799_999;

/** The relay that sent some records. */
export interface Sender {
  relayId: string;
  epoch: string;
  groupNames: ReadonlyMap<string, string>;
}

/** The last batch that is stored. */
export function serialCellOf(relayId: string): Cell<Pick<EmergencyBatch, 'serial'> & { epoch: string }> {
  return new Table<{ epoch: string; serial: number }>(`relay:${relayId}:emergency-serial`).cell();
}

/** `uptimeMs` is the least that the relay's uptime can be by now. */
export function planEmergencies(
  sender: Sender,
  roster: Roster,
  records: EmergencyRecord[],
  uptimeMs: number,
): Plan<void> {
  const addressed = records.map((record) => ({ record, target: recordCellsOf(sender.relayId, record, record.id) }));
  return {
    cells: addressed.flatMap(({ target }) => cellsOf(target)),
    apply(transaction: Transaction): void {
      const { now } = transaction;
      for (const { record, target } of addressed) {
        storeEmergency(transaction, target, admitRecord(sender, roster, record, { now, uptimeMs }), {
          epoch: sender.epoch,
        });
      }
    },
  };
}

/** Live records are sent first, but a user's last emergency has to end before the next begins. */
export function inOrderOfChange(records: EmergencyRecord[]): EmergencyRecord[] {
  return records.toSorted((a, b) => a.version - b.version);
}

/** Adds names and the position, and turns the relay's uptimes into the dispatcher's time. Refuses nothing. */
export function admitRecord(
  { relayId, groupNames }: Omit<Sender, 'epoch'>,
  roster: Roster,
  record: EmergencyRecord,
  { now, uptimeMs }: { now: number; uptimeMs: number },
): Emergency {
  const { kind, groupId, userId, organization, location, oddity, version, callId, outcome, endedBy } = record;
  const onAir = /^(UNRECOGNIZED|ON_AIR_UNSPECIFIED)$/.test(record.onAir) ? 'ON_AIR_CONTACT_LOST' : record.onAir;
  const timeOf = (uptime: number): number => now - Math.max(0, uptimeMs - uptime);
  // A person's END whose time is unknown must not outweigh another relay's word that nobody has ended it.
  const unknownEnd = onAir === 'ON_AIR_ENDED_BY_PERSON' ? 0 : now;
  const end = onAir !== 'ON_AIR_LIVE' && {
    endedAt: Math.min(record.endedAtMs, END_OF_9999),
    until: record.endedUptimeMs === 0 ? unknownEnd : timeOf(record.endedUptimeMs),
  };
  return {
    subject: { kind, groupId, userId },
    details: {
      groupName: groupNames.get(groupId) ?? '',
      userName: nameOf(roster, userId) ?? '',
      organization,
      location,
      position: readPosition(location),
      oddity,
      status: record.status,
    },
    report: {
      relayId,
      sourceId: record.id,
      version,
      callId,
      unservedGroup: record.unservedGroup,
      address: record.source,
      onAir,
      outcome,
      endedBy,
      endedByName: nameOf(roster, endedBy) ?? '',
      raisedAt: Math.min(record.raisedAtMs, END_OF_9999),
      from: timeOf(record.raisedUptimeMs),
      stale: false,
      ...end,
    },
    // Each status is a raising of its own.
    raisings: kind === 'KIND_STATUS' ? 1 : record.raisings,
    own: record.fromControlRoom,
    isTimed: true,
  };
}
