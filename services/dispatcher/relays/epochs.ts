/** What the dispatcher knows of a relay's runs: how far the log holds each, and how far each is known to have come. */

import type { OutboxInventory } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { DAY_MS } from '../../../libs/timing/units.js';
import { type Cell, Table } from '../store/records.js';
import type { Transaction } from '../store/transaction.js';
import { configuredIdOf } from './slots.js';

const KEEP_MS = 30 * DAY_MS;
/** Runs pile up only while a relay restarts again and again without its Redis. */
const MAX_RUNS = 16;

interface Run {
  epoch: string;
  /** The latest event that a heartbeat told of. */
  last: number;
}

interface KnownOutbox {
  /** As in the latest inventory. */
  origin?: string;
  /** The runs that have linked since that inventory, and the one that sent it. Oldest first. */
  runs: Run[];
}

/** Clones begin with the same epochs, so they share their marks and no event is logged twice. */
export function markCellOf(relayId: string, epoch: string): Cell<{ mark: number }> {
  return new Table<{ mark: number }>(`relay:${configuredIdOf(relayId)}:mark:${epoch}`, KEEP_MS).cell();
}

export function outboxCellOf(relayId: string): Cell<KnownOutbox> {
  return new Table<KnownOutbox>(`relay:${relayId}:outbox`, KEEP_MS).cell();
}

export function noteRun(transaction: Transaction, relayId: string, run: Run): void {
  const cell = outboxCellOf(relayId);
  const { origin, runs = [] } = transaction.get(cell) ?? {};
  transaction.set(cell, { origin, runs: [...runs.filter(({ epoch }) => epoch !== run.epoch), run].slice(-MAX_RUNS) });
}

/**
 * Logs a loss if the outbox is another one, or ends before events that an earlier run is known to have had, and answers
 * with how many are surely gone. Each run is judged once, before its marks let the relay forget it.
 */
export async function auditOutbox(
  transaction: Transaction,
  { relayId, epoch: current }: { relayId: string; epoch: string },
  inventory: OutboxInventory,
): Promise<number | undefined> {
  const cell = outboxCellOf(relayId);
  await transaction.load([cell]);
  const { origin = inventory.origin, runs = [] } = transaction.get(cell) ?? {};
  const earlier = runs.filter(({ epoch }) => epoch !== current);
  await transaction.load(earlier.map(({ epoch }) => markCellOf(relayId, epoch)));
  transaction.set(cell, { origin: inventory.origin, runs: runs.filter(({ epoch }) => epoch === current) });

  let damaged = origin !== inventory.origin;
  let count = 0;
  for (const { epoch, last } of earlier) {
    const kept = inventory.lastEvents[epoch] ?? 0;
    const logged = transaction.get(markCellOf(relayId, epoch))?.mark ?? 0;
    damaged ||= kept < Math.max(last, logged);
    count += Math.max(0, last - Math.max(kept, logged));
  }
  if (!damaged) return undefined;
  transaction.log({
    relayId,
    urgent: true,
    kind: { $case: 'eventsLost', value: { count, atLeast: true, cause: undefined } },
  });
  return count;
}
