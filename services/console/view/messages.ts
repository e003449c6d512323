import type { Message, Receipt, Status } from '../api/json.js';
import { called, isolated } from './format.js';

/** From the least far that a message has come to the furthest. */
const PROGRESS: Receipt['state'][] = ['STATE_UNDELIVERED', 'STATE_DELIVERED', 'STATE_READ'];
const RECEIPT_WORDS = ['Not delivered to', 'Delivered to', 'Read by'];

export function statusInWords({ id, name }: Status): string {
  return name ? isolated(name) : `code ${id}`;
}

/** On one line, for lists. */
export function messageInWords({ status, text }: Message): string {
  return [status && `Status: ${statusInWords(status)}`, text && isolated(text.replace(/\s+/g, ' '))]
    .filter(Boolean)
    .join(', ');
}

export function withReceipt(receipts: Receipt[], receipt: Receipt): Receipt[] {
  const earlier = receipts.find(({ userId }) => userId === receipt.userId);
  if (earlier && PROGRESS.indexOf(earlier.state) >= PROGRESS.indexOf(receipt.state)) return receipts;
  return [...receipts.filter((each) => each !== earlier), receipt];
}

/** The radios at each state that any has reported, the furthest first. */
export function receiptsByState(receipts: Receipt[]): { state: Receipt['state']; words: string; names: string[] }[] {
  return PROGRESS.map((state, index) => ({
    state,
    words: RECEIPT_WORDS[index] ?? '',
    names: receipts
      .filter((receipt) => receipt.state === state)
      .map(({ userId, userName }) => (userId ? called(userName, userId) : 'an unnamed radio')),
  }))
    .filter(({ names }) => names.length > 0)
    .reverse();
}
