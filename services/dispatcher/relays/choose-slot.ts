/** Decides whether a hello comes from a relay that had the ID before, or from another one beside it. */
import type { Hello } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { Displaced, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import type { Transaction } from '../store/transaction.js';
import { outboxCellOf } from './epochs.js';
import { answersProbe } from './probe.js';
import { fromSameHost, HOLDERS, mayMoveToFirst, readSlots, SHARED_IDS, type Slot, servedIdOf } from './slots.js';

export interface SlotChoice {
  /** The ID to serve the relay under, and those of the other slots. */
  relayId: string;
  otherIds: string[];
  /** Belongs in the transaction that takes the lease. Throws if another run has taken the slot meanwhile. */
  take(transaction: Transaction): Promise<void>;
}

export async function chooseSlot(replica: Replica, hello: Hello, peer: string): Promise<SlotChoice> {
  const { relayId: id, epoch, standby = true } = hello;
  const slots = await readSlots(replica, id);
  const own = await ownSlot(replica, slots, hello);
  const found = own ?? (await freeSlot(replica, slots, epoch, peer));
  const from = found?.index ?? slots.length;
  const to = found && mayMoveToFirst(found, slots) ? 0 : from;
  if (to >= replica.limits.relaysPerId) {
    throw new Refused('LIMIT_REACHED', `${to} other relays have the ID ${id}; give this one its own`);
  }
  const [relayId, fromId] = [servedIdOf(id, to), servedIdOf(id, from)];

  async function take(transaction: Transaction): Promise<void> {
    await transaction.load([HOLDERS.cell(id), outboxCellOf(relayId), outboxCellOf(fromId)]);
    const holders = [...(transaction.get(HOLDERS.cell(id))?.holders ?? [])];
    const isAsSeen = (index: number): boolean => [slots[index]?.holder.epoch, epoch].includes(holders[index]?.epoch);
    if (!isAsSeen(from) || !isAsSeen(to)) throw new Displaced();
    // What was known of a relay that has gone must not be held against this one's outbox.
    if (!own && found?.isVacant && from > 0) transaction.set(outboxCellOf(fromId), { runs: [] });
    const [before, first] = [holders[from], holders[0]];
    if (first && to !== from) {
      holders[from] = { ...first, left: true };
      swapOutboxes(transaction, relayId, fromId);
    }
    holders[to] = { epoch, peer, standby, previous: before?.epoch === epoch ? before.previous : before?.epoch };
    transaction.set(HOLDERS.cell(id), { holders });
    if (to > 0) transaction.set(SHARED_IDS.cell(id), {});
  }
  return { relayId, otherIds: slots.map((slot) => slot.relayId).filter((other) => other !== relayId), take };
}

/** The slot of this run, or of an earlier run of its outbox, unless that is still alive: then the outbox is a copy. */
async function ownSlot(replica: Replica, slots: Slot[], hello: Hello): Promise<Slot | undefined> {
  const same = slots.find(({ holder }) => holder.epoch === hello.epoch);
  if (same) return same;
  // A copy also has the original's run in its past, so the latest run decides.
  const inherited = hello.earlier?.epochs
    .flatMap((epoch) => slots.filter(({ holder }) => holder.epoch === epoch))
    .at(-1);
  if (!inherited || hasLost(inherited, hello.epoch)) return undefined;
  // A standby has been through a lease of its own, and its takeover must not wait.
  return hello.standby || !(await answersProbe(replica, inherited)) ? inherited : undefined;
}

/** A run with no slot to its name is taken for a relay that has lost its data, if there is one that does not answer. */
async function freeSlot(replica: Replica, slots: Slot[], epoch: string, peer: string): Promise<Slot | undefined> {
  const others = slots.filter((slot) => !hasLost(slot, epoch));
  const answers = await Promise.all(others.map((slot) => answersProbe(replica, slot)));
  const free = others.filter((_slot, index) => !answers[index]);
  return fromSameHost(free, peer)[0] ?? free[0];
}

/** A run that was taken for dead and comes back has been alive beside its successor. */
function hasLost({ holder, isVacant }: Slot, epoch: string): boolean {
  return holder.previous === epoch && !isVacant;
}

function swapOutboxes(transaction: Transaction, oneId: string, otherId: string): void {
  const [one, other] = [outboxCellOf(oneId), outboxCellOf(otherId)];
  const [ones, others] = [transaction.get(one), transaction.get(other)];
  transaction.set(one, others ?? { runs: [] });
  transaction.set(other, ones ?? { runs: [] });
}
