/** The log holds the messages themselves. These tables hold what has become of each since. */
import { hash } from 'node:crypto';
import { type Receipt_State, ShortMessage } from '../../../libs/api/monp/gateway/v1/messages.js';
import { DAY_MS } from '../../../libs/timing/units.js';
import { encode } from '../schema.js';
import { Table } from '../store/records.js';

/** Times are by the store's clock. */
export interface MessageRecord {
  writtenAt: number;
  groupId: string;
  userId: string;
  /** The relay that first reported it. Absent while only its command is known. */
  relayId?: string;
  /** It was handed to the bridge. */
  bridged?: boolean;
  sentBy?: string;
  /** How many radios have reported on it. */
  receipts?: number;
  unread?: boolean;
  readBy?: string;
  readAt?: number;
  /** The packed message without its text, while its sender waits to be told that it was read. */
  readReport?: string;
}

export interface ReceiptRecord {
  userName: string;
  state: Receipt_State;
  reportedAt: number;
}

/** By `keyOfMessage`. */
export const MESSAGES = new Table<MessageRecord>('messages');

/** By the reporter's MCPTT ID. */
export function receiptTable(key: string): Table<ReceiptRecord> {
  return new Table(`message:${key}:receipts`);
}

/** The read reports that wait for a relay, by `keyOfMessage`. Each message that it reported can add one. */
export function readReportTable(relayId: string): Table<{ message: string }> {
  return new Table(`relay:${relayId}:read-reports`, DAY_MS);
}

/**
 * The user and the group count, so that a copied ID cannot hide another's message. The control room is one sender to a
 * group, whichever relay's MCPTT ID it speaks under.
 */
export function keyOfMessage(message: Pick<ShortMessage, 'id' | 'groupId' | 'userId' | 'fromControlRoom'>): string {
  const { id, groupId, userId, fromControlRoom } = message;
  const identity = [id.toLowerCase(), groupId, fromControlRoom && groupId !== '' ? '' : userId, fromControlRoom];
  return hash('sha256', JSON.stringify(identity)).slice(0, 32);
}

export function packMessage(message: ShortMessage): string {
  return encode(ShortMessage, message).toString('base64');
}

export function unpackMessage(packed: string): ShortMessage {
  return ShortMessage.decode(Buffer.from(packed, 'base64'));
}
