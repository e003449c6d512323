/** Reading the event log. A cursor is the ID of a log entry, which also says when it was logged. */
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import { findRelays } from '../picture/relays.js';
import { invalid, Refused } from '../refusal.js';
import { encode, NO_EVENT } from '../schema.js';
import { readBytes } from '../store/records.js';
import { compareLogIds, idAfter, LOG_ORIGIN, type LogSlice, type SharedStore, splitLogId } from '../store/store.js';
import { belongsToRelay } from './belonging.js';

export const OLDEST = '0';
const CURSOR = /^(0|[1-9]\d{0,14})-(0|[1-9]\d{0,14})$/;
export const MAX_PAGE_EVENTS = 1000;

export interface LoggedEvent {
  event: Event;
  /** The same event, encoded. Unlike `event`, it keeps what a newer relay wrote and this build does not know. */
  bytes: Buffer;
  /** For an event that concerns no group: its relay as it now stands, whose groups decide who sees the event. */
  relay?: Relay | undefined;
}

export interface Page {
  events: LoggedEvent[];
  next: string;
  more: boolean;
}

/** Reads the events that follow a cursor. With a limit of 0 it only checks the cursor and resolves "0". */
export async function readEvents(store: SharedStore, after: string, limit = MAX_PAGE_EVENTS): Promise<Page> {
  const slice = await store.readLog(idAfter(idOfCursor(after)), limit);
  if (after !== OLDEST) checkKept(after, slice);
  const next = slice.entries.at(-1)?.id ?? (after === OLDEST ? slice.trimmed : after);
  return { events: await eventsOf(store, slice.entries), next, more: compareLogIds(next, slice.head) < 0 };
}

/** Reads backwards, from before a cursor or, if that is empty, from the newest event. */
export async function readEventsBefore(store: SharedStore, before: string, limit: number): Promise<Page> {
  const id = before === '' ? idAfter(await latestCursor(store)) : idOfCursor(before);
  const entries = await store.readLogBefore(id, limit + 1);
  const events = await eventsOf(store, entries.slice(0, limit));
  return { events, next: events.at(-1)?.event.cursor ?? id, more: entries.length > limit };
}

export async function readEventsAt(store: SharedStore, cursors: string[]): Promise<LoggedEvent[]> {
  return eventsOf(store, await store.readLogAt(cursors));
}

export async function latestCursor(store: SharedStore): Promise<string> {
  return (await store.readLog(LOG_ORIGIN, 0)).head;
}

function idOfCursor(cursor: string): string {
  if (cursor === OLDEST) return LOG_ORIGIN;
  if (!CURSOR.test(cursor)) throw invalid('after', 'a cursor from this API, or "0"', cursor);
  return cursor;
}

async function eventsOf(store: SharedStore, entries: LogSlice['entries']): Promise<LoggedEvent[]> {
  const events = entries.map(toLoggedEvent);
  const groupless = events.filter(({ event }) => belongsToRelay(event));
  const relays = await findRelays(
    store,
    groupless.map(({ event }) => event.relayId),
  );
  for (const logged of groupless) logged.relay = relays.get(logged.event.relayId);
  return events;
}

export function checkKept(cursor: string, { trimmed, head, previous, restartPoints, now }: LogSlice): void {
  if (compareLogIds(cursor, trimmed) < 0) {
    throw new Refused('CURSOR_EXPIRED', `the events after cursor ${cursor} are no longer kept`);
  }
  if (cursor === previous) return;
  // A cursor that a failover lost is fine while all that is logged since comes after it. New IDs follow the new
  // primary's clock, so if that is behind, events fall between the restart point and the cursor, and would be skipped.
  const restartPoint = restartPoints.toSorted(compareLogIds).findLast((id) => compareLogIds(id, cursor) < 0);
  const skips = restartPoint !== undefined && previous !== undefined && compareLogIds(restartPoint, previous) < 0;
  if (skips || (compareLogIds(cursor, head) > 0 && splitLogId(cursor)[0] > now)) {
    const advice = `if a failover lost it, a reader that was past ${restartPoint ?? head} must resume from there`;
    throw new Refused('CURSOR_EXPIRED', `cursor ${cursor} is not from this log; ${advice}`);
  }
}

/** Encoded messages concatenate, and the later value of a field wins. */
function toLoggedEvent({ id, value }: LogSlice['entries'][number]): LoggedEvent {
  const place = encode(Event, { ...NO_EVENT, cursor: id, loggedAt: new Date(splitLogId(id)[0]) });
  const bytes = Buffer.concat([readBytes(value), place]);
  return { event: Event.decode(bytes), bytes };
}
