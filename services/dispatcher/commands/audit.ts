/** Logs who gave a command and what came of it, in the transaction that remembers its outcome. */
import { Command, type Refusal } from '../../../libs/api/monp/gateway/v1/commands.js';
import { encode } from '../schema.js';
import type { Transaction } from '../store/transaction.js';
import type { Action } from './validate.js';

/** A command as it was given. It is stored, because its outcome may reach another replica. */
export interface AuditDetails {
  caller: string;
  idempotencyKey: string;
  /** An encoded `Command`, in base64. */
  command: string;
}

export function auditDetailsOf(caller: string, idempotencyKey: string, action: Action): AuditDetails {
  return { caller, idempotencyKey, command: encode(Command, { action }).toString('base64') };
}

export function logCommand(
  transaction: Transaction,
  $case: 'commandHandled' | 'commandUnanswered',
  { relayId, order: audit }: { relayId: string; order?: AuditDetails },
  refusal?: Refusal,
): void {
  if (!audit) return;
  const command = Command.decode(Buffer.from(audit.command, 'base64'));
  const target = { groupId: '', userId: '', ...command.action?.value };
  const value = { caller: audit.caller, idempotencyKey: audit.idempotencyKey, command, refusal };
  transaction.log({ relayId, groupId: target.groupId, userId: target.userId, kind: { $case, value } });
}
