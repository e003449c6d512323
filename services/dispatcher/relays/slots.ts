/**
 * Relays that share an ID, as clones of one card do, each have a slot. The first slot is served under the ID itself and
 * the others as `ID~2`, `ID~3` and so on, which no relay can be configured with. ../README.md has the rules.
 */
import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import { relayAlarmsTable } from '../alarms/tables.js';
import { getRelay, LEASES, type LinkLease, RELAYS } from '../picture/relays.js';
import type { Replica } from '../replica.js';
import { Table } from '../store/records.js';
import { transact } from '../store/transaction.js';

/** The run of a relay that linked last in a slot. */
export interface SlotHolder {
  epoch: string;
  /** Where its link came from. */
  peer: string;
  /** It may be one of a standby pair. */
  standby: boolean;
  /** The run that had the slot before. */
  previous?: string | undefined;
  /** The slot was left for the first, and this run is only remembered here. */
  left?: true;
}

export interface Slot {
  index: number;
  /** The ID under which it is served. */
  relayId: string;
  holder: SlotHolder;
  relay: Relay | undefined;
  lease: LinkLease | undefined;
  hasAlarms: boolean;
  /** Nothing is lost if another relay takes it. */
  isVacant: boolean;
}

/** Both are by the configured ID. The second has those for which a slot beyond the first is listed as a relay. */
export const HOLDERS = new Table<{ holders: SlotHolder[] }>('slots');
export const SHARED_IDS = new Table<object>('shared-ids');

export function servedIdOf(configuredId: string, index: number): string {
  return index === 0 ? configuredId : `${configuredId}~${index + 1}`;
}

export function configuredIdOf(servedId: string): string {
  return servedId.replace(/~\d{1,2}$/, '');
}

export function readSlots({ store, limits }: Replica, configuredId: string): Promise<Slot[]> {
  return transact(store, async (transaction) => {
    await transaction.load([HOLDERS.cell(configuredId)]);
    const { holders = [] } = transaction.get(HOLDERS.cell(configuredId)) ?? {};
    const slots = holders.map((holder, index) => ({ index, relayId: servedIdOf(configuredId, index), holder }));
    await transaction.load(slots.flatMap(({ relayId }) => [RELAYS.cell(relayId), LEASES.cell(relayId)]));
    return Promise.all(
      slots.map(async (slot) => {
        const relay = getRelay(transaction, slot.relayId);
        const lease = transaction.get(LEASES.cell(slot.relayId));
        const hasAlarms = (await store.size(relayAlarmsTable(slot.relayId).name)) > 0;
        const isLongGone = transaction.now - Number(relay?.since ?? 0) >= limits.slotKeptMs;
        const isGone = isLongGone || slot.holder.left === true || isSplitStandby({ ...slot, relay });
        return { ...slot, relay, lease, hasAlarms, isVacant: !lease && !hasAlarms && isGone };
      }),
    );
  });
}

/** Both processes of a standby pair are on air only while one of them cannot reach their Redis. */
export function isSplitStandby({ holder, relay }: Pick<Slot, 'holder' | 'relay'>): boolean {
  return holder.standby && relay?.health?.degraded === true;
}

/** An open alarm holds a relay in its slot, since the alarm would take the move for a loss of contact. */
export function mayMoveToFirst(slot: Slot, [first]: Slot[]): boolean {
  return slot.index > 0 && !slot.hasAlarms && first?.isVacant === true;
}

/** Those whose link came from the same host as `peer`, by whatever port. */
export function fromSameHost(slots: Slot[], peer: string): Slot[] {
  const hostOf = (address: string): string => address.replace(/:\d+$/, '');
  return slots.filter(({ holder }) => hostOf(holder.peer) === hostOf(peer));
}
