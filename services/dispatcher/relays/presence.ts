/** Takes a relay offline or out of the picture, and tells subscribers what that means for its entries and alarms. */
import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import { withPresence } from '../alarms/alarm-state.js';
import { ALARMS, getAlarmState, putAlarmState, relayAlarmsTable } from '../alarms/tables.js';
import { ENTRY_KINDS, entryOf, entryTable, removeEntry, shown } from '../picture/entries.js';
import { getRelay, LEASES, type LinkLease, putRelay, RELAYS } from '../picture/relays.js';
import type { Replica } from '../replica.js';
import type { CellAddress, SharedStore } from '../store/store.js';
import { pagesOf, type Transaction, transact } from '../store/transaction.js';

/** Takes a relay offline if its lease is `over`. Of several replicas that try at once, one succeeds. */
export async function endLease(
  { store, log }: Replica,
  relayId: string,
  over: (lease: LinkLease, now: number) => boolean,
): Promise<void> {
  const ended = await transact(store, async (transaction) => {
    await transaction.load([LEASES.cell(relayId), RELAYS.cell(relayId)]);
    const lease = transaction.get(LEASES.cell(relayId));
    const before = getRelay(transaction, relayId);
    if (!lease || !before || !over(lease, transaction.now)) return false;
    const relay = { ...before, online: false, since: new Date(transaction.now) };
    transaction.delete(LEASES.cell(relayId));
    putRelay(transaction, relay);
    // Urgent, because an emergency at that scene would now go unseen.
    transaction.log({ relayId, urgent: true, kind: { $case: 'relayDown', value: relay } });
    return true;
  });
  if (!ended) return;
  log.warn({ relayId }, 'relay down');
  await announceStaleness(store, relayId);
}

/** Ends the leases that nobody renews, as when the replica that held them was killed. */
export async function sweepLeases(replica: Replica): Promise<void> {
  const { store, limits } = replica;
  const expired = (lease: LinkLease, now: number): boolean => now - lease.renewedAt > limits.silenceMs;
  const [leases, { now }] = await Promise.all([LEASES.scan(store), store.read([LEASES.cell()])]);
  for (const [relayId, lease] of leases) {
    if (expired(lease, now)) await endLease(replica, relayId, expired);
  }
}

/** Takes a relay out of the picture with its entries, unless it links again meanwhile. */
export async function removeRelay(store: SharedStore, relayId: string): Promise<void> {
  const whileOffline = (cells: CellAddress[], work: (transaction: Transaction, relay: Relay) => void): Promise<void> =>
    transact(store, async (transaction) => {
      await transaction.load([RELAYS.cell(relayId), ...cells]);
      const relay = getRelay(transaction, relayId);
      if (relay && !relay.online) work(transaction, relay);
    });
  for (const kind of ENTRY_KINDS) {
    const table = entryTable(relayId, kind);
    for (const cells of pagesOf((await table.scan(store)).map(([key]) => table.cell(key)))) {
      await whileOffline(cells, (transaction) => {
        const records = cells.flatMap((cell) => transaction.get(cell) ?? []);
        for (const record of records) removeEntry(transaction, entryOf(record), false);
      });
    }
  }
  await whileOffline([], (transaction, relay) => {
    transaction.delete(RELAYS.cell(relayId));
    transaction.notify({ entry: { $case: 'relay', value: relay }, removed: true });
  });
}

/** Sends a relay's alarms and entries to subscribers again, since `stale` has changed on each. */
export async function announceStaleness(store: SharedStore, relayId: string): Promise<void> {
  for (const keys of pagesOf((await relayAlarmsTable(relayId).scan(store)).map(([key]) => key))) {
    await transact(store, async (transaction) => {
      await transaction.load([RELAYS.cell(relayId), ...keys.map((key) => ALARMS.cell(key))]);
      const relay = getRelay(transaction, relayId);
      for (const state of keys.flatMap((key) => getAlarmState(transaction, key) ?? [])) {
        putAlarmState(
          transaction,
          withPresence(state, (id) => (id === relayId ? relay : undefined)),
        );
      }
    });
  }
  for (const kind of ENTRY_KINDS) {
    const table = entryTable(relayId, kind);
    for (const cells of pagesOf((await table.scan(store)).map(([key]) => table.cell(key)))) {
      await transact(store, async (transaction) => {
        await transaction.load([RELAYS.cell(relayId), ...cells]);
        const online = getRelay(transaction, relayId)?.online ?? false;
        for (const record of cells.flatMap((cell) => transaction.get(cell) ?? [])) {
          transaction.notify({ entry: shown(entryOf(record), online), removed: false });
        }
      });
    }
  }
}
