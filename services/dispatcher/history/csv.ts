/** The log as CSV (RFC 4180) that is safe to open in a spreadsheet. */

import type { ListEventsRequest } from '../../../libs/api/monp/gateway/v1/control_room.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Caller } from '../access/caller.js';
import { callIdsOf } from '../events/call-ids.js';
import { type LoggedEvent, MAX_PAGE_EVENTS, type Page } from '../events/event-log.js';
import { wordsIn } from '../events/messages.js';
import { invalid } from '../refusal.js';
import { jsonOf, messageType } from '../schema.js';
import type { History } from './history.js';

const MAX_ROWS = 100_000;
const MAX_PAGES = 500;
/** Without it, Excel reads the file in a legacy code page. */
const BYTE_ORDER_MARK = '\uFEFF';
const EVENT = messageType('Event');

const COLUMNS: Record<string, (event: Event, bytes: Buffer) => string> = {
  occurredAt: ({ occurredAt }) => occurredAt?.toISOString() ?? '',
  loggedAt: ({ loggedAt }) => loggedAt?.toISOString() ?? '',
  kind: ({ kind }) => kind?.$case ?? '',
  urgent: ({ urgent }) => String(urgent),
  relayId: ({ relayId }) => relayId,
  groupId: ({ groupId }) => groupId,
  userId: ({ userId }) => userId,
  userName: ({ userName }) => userName,
  callIds: (event) => callIdsOf(event).join(' '),
  alarmIds: ({ alarmIds }) => alarmIds.join(' '),
  operator: ({ kind }) => operatorOf(kind),
  note: ({ kind }) => (kind?.$case === 'alarmClosed' ? kind.value.note : ''),
  details: ({ kind }, bytes) => (kind ? JSON.stringify(Object(jsonOf(EVENT, bytes))[kind.$case]) : ''),
  cursor: ({ cursor }) => cursor,
  text: wordsIn,
};

/** Refuses a bad request before anything is written. Each later page is read only when the one before has been taken. */
export async function exportCsv(
  history: History,
  caller: Caller,
  request: ListEventsRequest,
): Promise<AsyncIterable<string>> {
  if (request.limit > MAX_ROWS) throw invalid('limit', `at most ${MAX_ROWS}`, String(request.limit));
  const widened = await history.followingMerges(caller, request);
  let wanted = request.limit || MAX_ROWS;
  const read = (after: string): Promise<Page> =>
    history.search(caller, { ...widened, after, limit: Math.min(wanted, MAX_PAGE_EVENTS) });
  let page = await read(request.after);

  return (async function* () {
    yield BYTE_ORDER_MARK + line(Object.keys(COLUMNS));
    for (let pages = 1; ; pages++) {
      yield page.events.map(rowOf).join('');
      wanted -= page.events.length;
      if (!page.more) return;
      if (wanted === 0 || pages === MAX_PAGES) break;
      page = await read(page.next);
    }
    const last: Record<string, string> = {
      kind: 'exportCutShort',
      note: 'More events may match. To get them, pass this cursor as `after`.',
      cursor: page.next,
    };
    yield line(Object.keys(COLUMNS).map((name) => last[name] ?? ''));
  })();
}

function operatorOf(kind: Event['kind']): string {
  if (kind?.$case === 'alarmTaken') return kind.value.alarm?.takenBy ?? '';
  if (kind?.$case === 'alarmClosed') return kind.value.closedBy;
  if (kind?.$case === 'messageSent') return kind.value.sentBy;
  if (kind?.$case === 'messagesRead') return kind.value.readBy;
  return kind && 'caller' in kind.value ? kind.value.caller : '';
}

function rowOf({ event, bytes }: LoggedEvent): string {
  return line(Object.values(COLUMNS).map((column) => column(event, bytes)));
}

function line(texts: string[]): string {
  return `${texts.map(cellOf).join(',')}\r\n`;
}

/**
 * An apostrophe keeps a spreadsheet from taking text for a formula. One that splits at semicolons or tabs ignores
 * these quotes, so a formula is also defused after either, and after a line break.
 */
function cellOf(text: string): string {
  const defused = text
    .replace(/^(?=[\s\p{C}]*[=+\-@＝＋－＠]| *[\t\r])/u, "'")
    .replace(/([;\t\r\n])(?=[ "]*[=+\-@])/g, "$1'");
  return `"${defused.replaceAll('"', '""')}"`;
}
