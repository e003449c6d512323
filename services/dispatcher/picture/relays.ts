/** Which relays exist, and which are online. A relay is online exactly while a link holds its lease. */
import { Relay, type RelayHealth } from '../../../libs/api/monp/gateway/v1/picture.js';
import { withPresence } from '../alarms/dossier.js';
import { ALARMS, getDossier, putDossier, shareTable } from '../alarms/tables.js';
import type { Replica } from '../replica.js';
import { encode } from '../schema.js';
import { Table } from '../store/records.js';
import type { Address, Store } from '../store/store.js';
import { pagesOf, type Transaction, transact } from '../store/transaction.js';
import { ENTRY_KINDS, entryOf, entryTable, removeEntry, shown } from './entries.js';

interface RelayRecord {
  /** An encoded `Relay`, in base64. */
  relay: string;
}

/** Times are by the store's clock. */
export interface Lease {
  link: string;
  replica: string;
  /** How often the link has written. If the link itself counts more, Redis has gone back in time. */
  writes: number;
  renewedAt: number;
  /** How many the relay has sent on the link. */
  heartbeats?: number;
  /** The relay's uptime had reached `uptimeMs` by `uptimeAt`. */
  uptimeMs: number;
  uptimeAt: number;
}

export const RELAYS = new Table<RelayRecord>('relays');
export const LEASES = new Table<Lease>('leases');

function relayOf(record: RelayRecord): Relay {
  return Relay.decode(Buffer.from(record.relay, 'base64'));
}

export async function listRelays(store: Store): Promise<Relay[]> {
  const records = await RELAYS.scan(store);
  return records.map(([, record]) => relayOf(record)).sort((a, b) => (a.id < b.id ? -1 : 1));
}

export async function findRelay(store: Store, relayId: string): Promise<Relay | undefined> {
  return (await findRelays(store, [relayId])).get(relayId);
}

export async function findRelays(store: Store, relayIds: string[]): Promise<Map<string, Relay | undefined>> {
  const ids = [...new Set(relayIds)];
  return transact(store, async (transaction) => {
    await transaction.load(ids.map((id) => RELAYS.cell(id)));
    return new Map(ids.map((id) => [id, getRelay(transaction, id)]));
  });
}

export function getRelay(transaction: Transaction, relayId: string): Relay | undefined {
  const record = transaction.get(RELAYS.cell(relayId));
  return record && relayOf(record);
}

function putRelay(transaction: Transaction, relay: Relay): void {
  const record = { relay: encode(Relay, relay).toString('base64') };
  if (record.relay === transaction.get(RELAYS.cell(relay.id))?.relay) return;
  transaction.set(RELAYS.cell(relay.id), record);
  transaction.notify({ entry: { $case: 'relay', value: relay }, removed: false });
}

/** Answers whether the relay was offline, as opposed to replacing its link. */
export function setOnline(transaction: Transaction, described: Omit<Relay, 'online' | 'since'>): boolean {
  const before = getRelay(transaction, described.id);
  const relay = { ...described, online: true, since: before?.online ? before.since : new Date(transaction.now) };
  putRelay(transaction, relay);
  if (before?.online) return false;
  transaction.log({ relayId: relay.id, kind: { $case: 'relayUp', value: relay } });
  return true;
}

export function setHealth(transaction: Transaction, relayId: string, health: RelayHealth | undefined): void {
  const relay = getRelay(transaction, relayId);
  if (relay) putRelay(transaction, { ...relay, health });
}

/** Takes a relay offline if its lease is `over`. Of several replicas that try at once, one succeeds. */
export async function endLease(
  { store, log }: Replica,
  relayId: string,
  over: (lease: Lease, now: number) => boolean,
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
  const expired = (lease: Lease, now: number): boolean => now - lease.renewedAt > limits.silenceMs;
  const [leases, { now }] = await Promise.all([LEASES.scan(store), store.read([LEASES.cell()])]);
  for (const [relayId, lease] of leases) {
    if (expired(lease, now)) await endLease(replica, relayId, expired);
  }
}

/** Takes a relay out of the picture with its entries, unless it links again meanwhile. */
export async function removeRelay(store: Store, relayId: string): Promise<void> {
  const whileOffline = (cells: Address[], work: (transaction: Transaction, relay: Relay) => void): Promise<void> =>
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
export async function announceStaleness(store: Store, relayId: string): Promise<void> {
  for (const keys of pagesOf((await shareTable(relayId).scan(store)).map(([key]) => key))) {
    await transact(store, async (transaction) => {
      await transaction.load([RELAYS.cell(relayId), ...keys.map((key) => ALARMS.cell(key))]);
      const relay = getRelay(transaction, relayId);
      for (const dossier of keys.flatMap((key) => getDossier(transaction, key) ?? [])) {
        putDossier(
          transaction,
          withPresence(dossier, (id) => (id === relayId ? relay : undefined)),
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
