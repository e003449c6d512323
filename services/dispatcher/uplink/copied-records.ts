import type { EmergencyRecord } from '../../../libs/api/monp/gateway/v1/emergencies.js';
import { type RecordCells, recordCellsOf } from '../alarms/tracking.js';
import type { SharedStore } from '../store/store.js';
import { transact } from '../store/transaction.js';

/**
 * Leaves out the past emergencies that another slot of the relay's ID has told of and this one has not. A clone has
 * them from its card, and they would open their alarms again.
 */
export async function withoutCopies(
  store: SharedStore,
  { relayId, otherIds }: { relayId: string; otherIds: string[] },
  records: EmergencyRecord[],
): Promise<EmergencyRecord[]> {
  if (otherIds.length === 0) return records;
  const cellOf = (id: string, record: EmergencyRecord): RecordCells['seen'] =>
    recordCellsOf(id, record, record.id).seen;
  return transact(store, async (transaction) => {
    await transaction.load(records.flatMap((record) => [relayId, ...otherIds].map((id) => cellOf(id, record))));
    const isCopy = (record: EmergencyRecord): boolean =>
      !transaction.get(cellOf(relayId, record)) &&
      otherIds.some((id) => {
        const told = transaction.get(cellOf(id, record));
        return told?.state === 'over' && (told.raisings ?? 1) >= record.raisings;
      });
    return records.filter((record) => record.onAir === 'ON_AIR_LIVE' || !isCopy(record));
  });
}
