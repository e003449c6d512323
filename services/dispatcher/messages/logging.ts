/** Lets each message and each receipt into the log once, however often and by whichever relays it is reported. */

import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Receipt, Receipt_State, ShortMessage } from '../../../libs/api/monp/gateway/v1/messages.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { Plan } from '../picture/changes.js';
import type { Transaction } from '../store/transaction.js';
import { FORWARDING_CHANNEL, type Forwarding } from './forwarding.js';
import { keyOfMessage, MESSAGES, packMessage, receiptTable } from './tables.js';

export const MAX_TEXT_LENGTH = 4000;
const MAX_RECEIPTS = 2000;
/** An older message would be taken for news at the other scenes. */
const MAX_BRIDGED_AGE_MS = 10 * MINUTE_MS;
/** A report counts only if it goes further than the same radio's last. */
const PROGRESS: Receipt_State[] = ['STATE_UNDELIVERED', 'STATE_DELIVERED', 'STATE_READ'];

/** The relay that reports. */
export interface Reporter {
  relayId: string;
  bridgedGroupIds: string[];
}

/** Undefined for an event of another kind. The plan answers with the event to log, or with nothing for a repeat. */
export function planMessageEvent(reporter: Reporter, event: Event): Plan<Event | undefined> | undefined {
  switch (event.kind?.$case) {
    case 'messageReceived':
    case 'messageSent':
      return planMessage(reporter, event, event.kind.$case, event.kind.value);
    case 'messageReported':
      return planReceipt(reporter, event, event.kind.value);
    default:
      return undefined;
  }
}

function planMessage(
  { relayId, bridgedGroupIds }: Reporter,
  event: Event,
  $case: 'messageReceived' | 'messageSent',
  reported: ShortMessage,
): Plan<Event | undefined> {
  const message = admitMessage(reported, $case === 'messageSent');
  const { key, groupId, userId, userName, unread, wantsReadReport } = message;
  const cell = MESSAGES.cell(key);
  const sentCell = MESSAGES.cell(keyOfMessage({ ...message, fromControlRoom: true }));
  const mayBeOverheard = !message.fromControlRoom && groupId !== '' && !message.status;
  return {
    cells: mayBeOverheard ? [cell, sentCell] : [cell],
    apply(transaction: Transaction): Event | undefined {
      // A relay takes another relay for a radio if their MCPTT IDs differ. It may even report first.
      const sent = mayBeOverheard ? transaction.get(sentCell) : undefined;
      if (sent && (sent.relayId === undefined || sent.userId === userId)) return undefined;
      const known = transaction.get(cell);
      const ageMs = transaction.now - Number(message.occurredAt ?? event.occurredAt);
      const bridges = !known?.bridged && bridgedGroupIds.includes(groupId) && ageMs <= MAX_BRIDGED_AGE_MS;
      if (bridges) transaction.publish(FORWARDING_CHANNEL, { bridged: packMessage(message) } satisfies Forwarding);
      if (known?.relayId !== undefined) {
        if (bridges) transaction.set(cell, { ...known, bridged: true });
        return undefined;
      }
      const readReport = unread && wantsReadReport ? packMessage({ ...message, text: '' }) : undefined;
      const record = { writtenAt: transaction.now, groupId, userId, relayId, bridged: bridges, unread, readReport };
      transaction.set(cell, { ...known, ...record });
      const value = { ...message, sentBy: known?.sentBy ?? '' };
      // Who may see an event goes by the event's own group.
      return { ...event, relayId, groupId, userId, userName, kind: { $case, value } };
    },
  };
}

/** Cuts a text that is too long, and sets the fields that are the dispatcher's whatever the relay put there. */
function admitMessage(reported: ShortMessage, fromControlRoom: boolean): ShortMessage {
  return {
    ...reported,
    fromControlRoom,
    text: [...reported.text.slice(0, 2 * MAX_TEXT_LENGTH)].slice(0, MAX_TEXT_LENGTH).join(''),
    key: keyOfMessage({ ...reported, fromControlRoom }),
    unread: !fromControlRoom,
    sentBy: '',
    readBy: '',
    readAt: undefined,
    receipts: [],
  };
}

function planReceipt({ relayId }: Reporter, event: Event, receipt: Receipt): Plan<Event | undefined> {
  const { messageId: id, userId, userName, state } = receipt;
  const messageKey = keyOfMessage({ id, groupId: event.groupId, userId, fromControlRoom: true });
  const [messageCell, receiptCell] = [MESSAGES.cell(messageKey), receiptTable(messageKey).cell(userId)];
  const logged: Event = { ...event, relayId, kind: { $case: 'messageReported', value: { ...receipt, messageKey } } };
  return {
    cells: [messageCell, receiptCell],
    apply(transaction: Transaction): Event | undefined {
      const [message, earlier] = [transaction.get(messageCell), transaction.get(receiptCell)];
      if (earlier && PROGRESS.indexOf(state) <= PROGRESS.indexOf(earlier.state)) return undefined;
      const receipts = (message?.receipts ?? 0) + Number(!earlier);
      // One that has no place beside its message is still history.
      if (!message || receipts > MAX_RECEIPTS || !PROGRESS.includes(state)) return logged;
      transaction.set(messageCell, { ...message, receipts });
      transaction.set(receiptCell, { userName, state, reportedAt: Number(receipt.reportedAt ?? transaction.now) });
      return logged;
    },
  };
}
