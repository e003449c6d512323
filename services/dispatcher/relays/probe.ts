/** What one replica asks of a link that another may hold. */
import { setTimeout as sleep } from 'node:timers/promises';
import { LEASES, type LinkLease } from '../picture/relays.js';
import type { Replica } from '../replica.js';
import { writeRecord } from '../store/records.js';
import { transact } from '../store/transaction.js';
import type { Slot } from './slots.js';

/** Long enough for a relay that is just stopping to be gone, though its last heartbeat was still on the way. */
const PROBE_POLLS = 6;

export interface LinkInstruction {
  link: string;
  /** To have the relay send a heartbeat now, or to have it link again. */
  order: 'probe' | 'relink';
}

export function linkInstructionChannel(replicaId: string): string {
  return `link-orders:${replicaId}`;
}

export async function instructLink(
  { store }: Replica,
  { replica, link }: LinkLease,
  instruction: LinkInstruction['order'],
): Promise<void> {
  await store.publish(
    linkInstructionChannel(replica),
    writeRecord({ link, order: instruction } satisfies LinkInstruction),
  );
}

/** Tells a live link from a half-dead one. A relay of the first release ignores the probe, but beats often enough. */
export async function answersProbe(replica: Replica, { relayId, lease: asked }: Slot): Promise<boolean> {
  if (!asked) return false;
  await instructLink(replica, asked, 'probe');
  for (let look = 0; look < PROBE_POLLS; look++) {
    await sleep(replica.limits.probeMs / PROBE_POLLS);
    const lease = await transact(replica.store, async (transaction) => {
      await transaction.load([LEASES.cell(relayId)]);
      return transaction.get(LEASES.cell(relayId));
    });
    if (!lease) return false;
    if (lease.link !== asked.link || lease.heartbeats !== asked.heartbeats) return true;
  }
  return false;
}
