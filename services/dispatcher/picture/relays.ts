/** Which relays exist, and which are online. A relay is online exactly while a link holds its lease. */
import { Relay, type RelayHealth } from '../../../libs/api/monp/gateway/v1/picture.js';
import { encode } from '../schema.js';
import { Table } from '../store/records.js';
import type { SharedStore } from '../store/store.js';
import { type Transaction, transact } from '../store/transaction.js';

interface RelayRecord {
  /** An encoded `Relay`, in base64. */
  relay: string;
}

/** Times are by the store's clock. */
export interface LinkLease {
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
export const LEASES = new Table<LinkLease>('leases');

function relayOf(record: RelayRecord): Relay {
  return Relay.decode(Buffer.from(record.relay, 'base64'));
}

export async function listRelays(store: SharedStore): Promise<Relay[]> {
  const records = await RELAYS.scan(store);
  return records.map(([, record]) => relayOf(record)).sort((a, b) => (a.id < b.id ? -1 : 1));
}

export async function findRelay(store: SharedStore, relayId: string): Promise<Relay | undefined> {
  return (await findRelays(store, [relayId])).get(relayId);
}

export async function findRelays(store: SharedStore, relayIds: string[]): Promise<Map<string, Relay | undefined>> {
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

export function putRelay(transaction: Transaction, relay: Relay): void {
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
