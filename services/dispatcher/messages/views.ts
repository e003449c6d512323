/** Messages as control rooms read them: found in the log, with what has become of them since. */
import {
  EventFilter,
  type ListMessagesRequest,
  type ListMessagesResponse,
} from '../../../libs/api/monp/gateway/v1/control_room.js';
import { type Receipt, ShortMessage } from '../../../libs/api/monp/gateway/v1/messages.js';
import type { Caller } from '../access/caller.js';
import { MAX_PAGE_EVENTS } from '../events/event-log.js';
import { MESSAGE_KINDS, messageIn } from '../events/messages.js';
import { type History, MAX_PAGE_BYTES } from '../history/history.js';
import { invalid, Refused } from '../refusal.js';
import { encode } from '../schema.js';
import type { SharedStore } from '../store/store.js';
import { MESSAGES, type MessageRecord, receiptTable } from './tables.js';

export async function listMessages(
  store: SharedStore,
  history: History,
  caller: Caller,
  request: ListMessagesRequest,
): Promise<ListMessagesResponse> {
  const { after, limit } = request;
  if (limit > MAX_PAGE_EVENTS) throw invalid('limit', `at most ${MAX_PAGE_EVENTS}`, String(limit));
  const page = await history.search(caller, { after, limit, filter: filterOf(request), newestFirst: true });
  const found = page.events.flatMap(({ event }) => {
    const message = messageIn(event);
    return message ? { message, cursor: event.cursor, cell: MESSAGES.cell(message.key) } : [];
  });
  const { values } = await store.read(found.map(({ cell }) => cell));
  const messages: ShortMessage[] = [];
  let size = 0;
  for (const [index, { message, cursor, cell }] of found.entries()) {
    const stored = values[index];
    const current = await asItStands(store, message, stored === undefined ? undefined : cell.parse(stored));
    size += encode(ShortMessage, current).length;
    if (messages.push(current) < found.length && size >= MAX_PAGE_BYTES) return { messages, next: cursor, more: true };
  }
  return { messages, next: page.next, more: page.more };
}

function filterOf({ groupId, userId, privateOnly, text }: ListMessagesRequest): EventFilter {
  if (privateOnly && groupId !== '') throw new Refused('INVALID_REQUEST', 'private_only: not together with group_id');
  return EventFilter.create({
    kinds: MESSAGE_KINDS,
    // No group has the empty ID, so only what concerns no group passes.
    groupIds: privateOnly || groupId !== '' ? [groupId] : [],
    groupsOnly: groupId !== '',
    userIds: userId === '' ? [] : [userId],
    text,
  });
}

/** One whose record has made way for newer ones counts as read. */
async function asItStands(
  store: SharedStore,
  message: ShortMessage,
  { unread = false, readBy = '', readAt, receipts }: Partial<MessageRecord> = {},
): Promise<ShortMessage> {
  return {
    ...message,
    unread,
    readBy,
    readAt: readAt === undefined ? undefined : new Date(readAt),
    receipts: receipts ? await receiptsOf(store, message) : [],
  };
}

async function receiptsOf(store: SharedStore, { id: messageId, key: messageKey }: ShortMessage): Promise<Receipt[]> {
  return (await receiptTable(messageKey).scan(store))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([userId, record]) => ({ messageId, messageKey, userId, ...record, reportedAt: new Date(record.reportedAt) }));
}
