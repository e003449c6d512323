/** The dispatcher's part in `SendMessage`. */
import { randomUUID } from 'node:crypto';
import type { SendMessage } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { Caller } from '../access/caller.js';
import { invalid, Refused } from '../refusal.js';
import type { Transaction } from '../store/transaction.js';
import { MAX_TEXT_LENGTH } from './logging.js';
import { keyOfMessage, MESSAGES } from './tables.js';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

export function checkSendMessage(path: string, command: SendMessage): void {
  const { groupId, userId, text, conversationId, inReplyTo, messageId } = command;
  if ((groupId === '') === (userId === '')) {
    throw new Refused('INVALID_REQUEST', `${path}: expected either group_id or user_id`);
  }
  if (text.trim() === '') throw new Refused('INVALID_REQUEST', `${path}.text: required`);
  if ([...text].length > MAX_TEXT_LENGTH) {
    throw new Refused(
      'INVALID_REQUEST',
      `${path}.text: must fit a datagram, and is over ${MAX_TEXT_LENGTH} characters`,
    );
  }
  const ids = { conversation_id: conversationId, in_reply_to: inReplyTo, message_id: messageId };
  for (const [name, id] of Object.entries(ids)) {
    if (id !== '' && !UUID.test(id)) throw invalid(`${path}.${name}`, 'a UUID', id);
  }
}

/** Notes who sends a message, for when its relay reports it. Answers with the command as the relay is to get it. */
export async function noteSender(transaction: Transaction, caller: Caller, command: SendMessage): Promise<SendMessage> {
  const { groupId, userId } = command;
  const id = command.messageId || randomUUID();
  const cell = MESSAGES.cell(keyOfMessage({ id, groupId, userId, fromControlRoom: true }));
  await transaction.load([cell]);
  if (transaction.get(cell)?.relayId === undefined) {
    transaction.set(cell, { writtenAt: transaction.now, groupId, userId, sentBy: caller.name || command.operator });
  }
  return { ...command, messageId: id, operator: '' };
}
