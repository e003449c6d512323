/** `MarkMessagesRead`, which the dispatcher carries out itself. */
import type { MarkMessagesRead } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { Caller } from '../access/caller.js';
import { seesRelay } from '../access/scope.js';
import { getRelay, RELAYS } from '../picture/relays.js';
import { invalid, Refused } from '../refusal.js';
import { PAGE_SIZE, type Transaction } from '../store/transaction.js';
import { FORWARDING_CHANNEL, type Forwarding } from './forwarding.js';
import { MESSAGES, readReportTable } from './tables.js';

export function checkMarkRead(path: string, { keys }: MarkMessagesRead): void {
  if (keys.length === 0 || keys.length > PAGE_SIZE) {
    throw invalid(`${path}.keys`, `from 1 to ${PAGE_SIZE} keys`, String(keys.length));
  }
  for (const key of keys) if (!/^[0-9a-f]{32}$/.test(key)) throw invalid(`${path}.keys`, "a message's `key`", key);
}

/** Answers with the refusal, if there is one. */
export async function markRead(
  transaction: Transaction,
  caller: Caller,
  { keys, operator }: MarkMessagesRead,
): Promise<Refused | undefined> {
  await transaction.load(keys.map((key) => MESSAGES.cell(key)));
  const unread = [...new Set(keys)].flatMap((key) => {
    const record = transaction.get(MESSAGES.cell(key));
    return record?.unread && record.relayId ? { key, record, relayId: record.relayId } : [];
  });
  if (caller.groups) {
    await transaction.load(unread.map(({ relayId }) => RELAYS.cell(relayId)));
    const sees = ({ record: { groupId }, relayId }: (typeof unread)[number]): boolean | undefined =>
      groupId === '' ? seesRelay(caller, getRelay(transaction, relayId)) : caller.groups?.has(groupId);
    if (!unread.every(sees)) return new Refused('FORBIDDEN', `token ${caller.name} is not for all of these messages`);
  }

  const readBy = caller.name || operator;
  /** One event for each audience, so that no token learns of a message that it may not see. */
  const audiences = new Map<string, { relayId: string; groupId: string; userId: string; keys: string[] }>();
  const reporting = new Set<string>();
  for (const { key, record, relayId } of unread) {
    const { readReport, ...rest } = record;
    transaction.set(MESSAGES.cell(key), { ...rest, unread: false, readBy, readAt: transaction.now });
    if (readReport) {
      transaction.set(readReportTable(relayId).cell(key), { message: readReport });
      reporting.add(relayId);
    }
    const audience = { relayId, groupId: record.groupId, userId: record.groupId === '' ? record.userId : '' };
    const name = JSON.stringify(audience);
    audiences.set(name, { ...audience, keys: [...(audiences.get(name)?.keys ?? []), key] });
  }
  for (const { keys, ...audience } of audiences.values()) {
    transaction.log({ ...audience, kind: { $case: 'messagesRead', value: { keys, readBy } } });
  }
  for (const readReportsFor of reporting)
    transaction.publish(FORWARDING_CHANNEL, { readReportsFor } satisfies Forwarding);
  return undefined;
}
