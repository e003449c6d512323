/** Warns of relays that share an ID, and tidies up when they no longer do. */

import type { Warnings } from '../health/warnings.js';
import type { Replica } from '../replica.js';
import { transact } from '../store/transaction.js';
import { removeRelay } from './presence.js';
import { instructLink } from './probe.js';
import { HOLDERS, isSplitStandby, mayMoveToFirst, readSlots, SHARED_IDS, type Slot } from './slots.js';

export async function watchClashes(replica: Replica, warnings: Warnings): Promise<void> {
  for (const [id] of await SHARED_IDS.scan(replica.store)) {
    const slots = await readSlots(replica, id);
    warnOfClash(replica, warnings, id, slots);
    const mover = slots.find((slot) => slot.lease && mayMoveToFirst(slot, slots));
    if (mover?.lease) await instructLink(replica, mover.lease, 'relink');
    const listed = slots.filter(({ index, relay }) => index > 0 && relay);
    for (const { relayId, isVacant } of listed) if (isVacant) await removeRelay(replica.store, relayId);
    if (listed.length === 0) await stopWatching(replica, id, slots);
  }
}

function warnOfClash({ limits }: Replica, warnings: Warnings, id: string, slots: Slot[]): void {
  const clashing = slots.filter((slot) => slot.lease && !isSplitStandby(slot));
  if (clashing.length < 2) return;
  const shown = clashing.map(({ relayId, holder }) => `${relayId} from ${holder.peer}`).join(', ');
  const message = `${clashing.length} relays have the ID ${id}, and each needs its own: they are shown as ${shown}`;
  warnings.raise({ kind: 'KIND_RELAY_ID_CLASH', incomplete: false, message, relayId: id }, limits.warningMs);
}

/** Unless a slot has been taken since they were read. */
function stopWatching({ store }: Replica, id: string, slots: Slot[]): Promise<void> {
  return transact(store, async (transaction) => {
    await transaction.load([HOLDERS.cell(id)]);
    const { holders = [] } = transaction.get(HOLDERS.cell(id)) ?? {};
    if (holders.every(({ peer }, index) => peer === slots[index]?.holder.peer)) transaction.delete(SHARED_IDS.cell(id));
  });
}
