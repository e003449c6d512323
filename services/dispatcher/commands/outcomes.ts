/** How a command travels between replicas, and how its outcome is remembered under its idempotency key. */

import { createHash } from 'node:crypto';
import { Command, type Refusal, type RefusalReason } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { CommandOutcome } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import { Refused } from '../refusal.js';
import { encode } from '../schema.js';
import { type Cell, Table, writeRecord } from '../store/records.js';
import type { SharedStore } from '../store/store.js';
import { type Transaction, transact } from '../store/transaction.js';
import { type AuditDetails, logCommand } from './audit.js';
import type { Action } from './validate.js';

const KEEP_OUTCOMES_MS = 10 * MINUTE_MS;

/** These say that the command did not run this time. They are not remembered, so a retry may still run it. */
const TEMPORARY_REFUSALS: RefusalReason[] = [
  'REFUSAL_REASON_RELAY_OFFLINE',
  'REFUSAL_REASON_UNAVAILABLE',
  'REFUSAL_REASON_LIMIT_REACHED',
];

export interface Outcome {
  /** Absent if the command was carried out. */
  refusal?: Refusal;
}

/** Binds an idempotency key to one command at one relay. */
export interface Claim {
  commandId: string;
  relayId: string;
  /** What the audit log needs. Absent from the claims of a release that logged no commands. */
  order?: AuditDetails;
  /** `command_unanswered` has been logged. */
  unanswered?: true;
  outcome?: Outcome;
}

/** Sent to the replica that holds the link. */
export interface Delivery {
  /** Tells this try from others of the same command. */
  attempt: string;
  link: string;
  /** An encoded `RelayCommand`, in base64. */
  command: string;
}

/** Sent to every replica, since tries of one command can wait on several. */
export type Answer = { commandId: string; relayId: string; outcome: Outcome } | { undelivered: string };

export const ANSWERS_CHANNEL = 'answers';

export function refusedAs(code: Refused['code'], message: string): Outcome {
  return { refusal: new Refused(code, message).refusal };
}

export function deliveryChannel(replicaId: string): string {
  return `deliveries:${replicaId}`;
}

/** Derived rather than drawn, so that a retry has the same ID even if Redis has lost the claim. */
export function commandIdOf(caller: string, idempotencyKey: string, action: Action): string {
  const digest = (data: string | Buffer): string => createHash('sha256').update(data).digest('hex');
  return `${digest(`${caller} ${idempotencyKey}`).slice(0, 32)}-${digest(encode(Command, { action })).slice(0, 16)}`;
}

/** One caller's commands with the same idempotency key share a cell. */
export function claimCell(commandId: string): Cell<Claim> {
  return new Table<Claim>(`command:${commandId.slice(0, 32)}`, KEEP_OUTCOMES_MS).cell();
}

/** Remembers the outcome and logs it in one step, so that it is logged exactly once. */
export function settleClaim(transaction: Transaction, claim: Claim, outcome: Outcome): Outcome {
  transaction.set(claimCell(claim.commandId), { ...claim, outcome });
  logCommand(transaction, 'commandHandled', claim, outcome.refusal);
  return outcome;
}

/** Leaves a trace of a command that may have run, in case its outcome is never learnt. */
export async function recordSilence(store: SharedStore, commandId: string, refusal: Refusal): Promise<void> {
  const cell = claimCell(commandId);
  await transact(store, async (transaction) => {
    await transaction.load([cell]);
    const claim = transaction.get(cell);
    if (claim?.commandId !== commandId || claim.outcome || claim.unanswered) return;
    transaction.set(cell, { ...claim, unanswered: true });
    logCommand(transaction, 'commandUnanswered', claim, refusal);
  });
}

/** Runs where the link is, so that an outcome is kept even if nobody waits for it any more. */
export async function recordOutcome(
  store: SharedStore,
  relayId: string,
  { id, refusal }: CommandOutcome,
): Promise<void> {
  // That try has run out of time at its own replica too, and a later one may be waiting and about to run.
  if (refusal?.reason === 'REFUSAL_REASON_DEADLINE_EXCEEDED' || !/^[0-9a-f-]{49}$/.test(id)) return;
  const cell = claimCell(id);
  await transact(store, async (transaction) => {
    await transaction.load([cell]);
    const claim = transaction.get(cell);
    const own = claim?.commandId === id && claim.relayId === relayId ? claim : undefined;
    const outcome = own?.outcome ?? { refusal };
    if (own && !own.outcome && !(refusal && TEMPORARY_REFUSALS.includes(refusal.reason))) {
      settleClaim(transaction, own, outcome);
    }
    transaction.publish(ANSWERS_CHANNEL, { commandId: id, relayId, outcome } satisfies Answer);
  });
}

export async function reportUndelivered(store: SharedStore, { attempt }: Delivery): Promise<void> {
  await store.publish(ANSWERS_CHANNEL, writeRecord({ undelivered: attempt } satisfies Answer));
}
