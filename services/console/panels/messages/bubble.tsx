import type { JSX } from 'preact';
import type { Message } from '../../api/json.js';
import { Badge } from '../../parts/badge.js';
import { called, dayAndTime, isolated, millisOf } from '../../view/format.js';
import { receiptsByState, statusInWords } from '../../view/messages.js';

/** More radios than this are counted, and named only on request. */
const MAX_NAMES = 3;

export function Bubble({ message }: { message: Message }): JSX.Element {
  const { fromControlRoom, userId, userName, sentBy, occurredAt, status, text, unread, readBy } = message;
  return (
    <article class="bubble" data-own={fromControlRoom} data-unread={unread}>
      <p class="row">
        <b class="one-line" title={fromControlRoom ? undefined : isolated(userId)}>
          {fromControlRoom ? isolated(sentBy || 'Control room') : called(userName, userId)}
        </b>
        {unread && <Badge tone="active" icon="message" words="Unread" />}
        <time class="end id" dateTime={occurredAt}>
          {dayAndTime(millisOf(occurredAt))}
        </time>
      </p>
      {status && (
        <p class="row">
          <Badge tone={status.raisesAlarm ? 'emergency' : 'active'} words={`Status: ${statusInWords(status)}`} />
        </p>
      )}
      {text.split(/\r?\n/).map(
        (line, index) =>
          line && (
            <p key={index} class="text" dir="auto">
              {isolated(line.replaceAll('\t', ' '))}
            </p>
          ),
      )}
      {readBy && <p class="id one-line">Read by {isolated(readBy)}</p>}
      {fromControlRoom && <Receipts message={message} />}
    </article>
  );
}

function Receipts({ message: { receipts } }: { message: Message }): JSX.Element {
  if (receipts.length === 0) return <p class="id">Sent. No radio has reported on it yet.</p>;
  return (
    <div class="id">
      {receiptsByState(receipts).map(({ state, words, names }) =>
        names.length <= MAX_NAMES ? (
          <p key={state} data-state={state}>
            {words} {names.join(', ')}
          </p>
        ) : (
          <details key={state} data-state={state}>
            <summary>
              {words} {names.length} radios
            </summary>
            {names.join(', ')}
          </details>
        ),
      )}
    </div>
  );
}
