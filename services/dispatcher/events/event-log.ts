/** Reading the event log. A cursor is the ID of a log entry, which also says when it was logged. */
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { type ListEventsRequest, ListEventsResponse } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { invalid, Refused } from '../refusal.js';
import { encode } from '../schema.js';
import { readBytes } from '../store/records.js';
import { compareLogIds, LOG_ORIGIN, type LogSlice, type Store, splitLogId } from '../store/store.js';
import { compileFilter } from './filter.js';

const OLDEST = '0';
const CURSOR = /^(0|[1-9]\d{0,14})-(0|[1-9]\d{0,14})$/;
const DEFAULT_PAGE_EVENTS = 100;
const MAX_PAGE_EVENTS = 1000;
/** Half of what a gRPC client accepts by default. */
const MAX_PAGE_BYTES = 2 * 1024 * 1024;

export interface LoggedEvent {
  event: Event;
  /** The same event, encoded. Unlike `event`, it keeps what a newer relay wrote and this build does not know. */
  bytes: Buffer;
}

interface Page {
  events: LoggedEvent[];
  next: string;
  more: boolean;
}

/** Reads the events that follow a cursor. With a limit of 0 it only checks the cursor and resolves "0". */
export async function readEvents(store: Store, after: string, limit = MAX_PAGE_EVENTS): Promise<Page> {
  if (after !== OLDEST && !CURSOR.test(after)) throw invalid('after', 'a cursor from this API, or "0"', after);
  const [ms, counter] = splitLogId(after === OLDEST ? LOG_ORIGIN : after);
  const slice = await store.readLog(`${ms}-${counter + 1}`, limit);
  if (after !== OLDEST) checkKept(after, slice);
  const next = slice.entries.at(-1)?.id ?? (after === OLDEST ? slice.trimmed : after);
  return { events: slice.entries.map(toLoggedEvent), next, more: compareLogIds(next, slice.head) < 0 };
}

export async function latestCursor(store: Store): Promise<string> {
  return (await store.readLog(LOG_ORIGIN, 0)).head;
}

/** Answers with an encoded `ListEventsResponse`. */
export async function listEvents(store: Store, request: ListEventsRequest): Promise<Buffer> {
  if (request.limit > MAX_PAGE_EVENTS) throw invalid('limit', `at most ${MAX_PAGE_EVENTS}`, String(request.limit));
  const limit = request.limit || DEFAULT_PAGE_EVENTS;
  const filter = compileFilter(request.filter);
  const page = await readEvents(store, request.after || OLDEST, request.filter ? MAX_PAGE_EVENTS : limit);

  const response = new BinaryWriter();
  let { next, more } = page;
  let count = 0;
  let size = 0;
  for (const [index, { event, bytes }] of page.events.entries()) {
    if (!filter.passesEvent(event)) continue;
    response.tag(1, WireType.LengthDelimited).bytes(bytes);
    size += bytes.length;
    if (++count < limit && size < MAX_PAGE_BYTES) continue;
    next = event.cursor;
    more ||= index < page.events.length - 1;
    break;
  }
  return Buffer.concat([response.finish(), encode(ListEventsResponse, { events: [], next, more })]);
}

function checkKept(cursor: string, { trimmed, head, previous, seams, now }: LogSlice): void {
  if (compareLogIds(cursor, trimmed) < 0) {
    throw new Refused('CURSOR_EXPIRED', `the events after cursor ${cursor} are no longer kept`);
  }
  if (cursor === previous) return;
  // A cursor that a failover lost is fine while all that is logged since comes after it. New IDs follow the new
  // primary's clock, so if that is behind, events fall between the seam and the cursor, and would be skipped.
  const seam = seams.toSorted(compareLogIds).findLast((id) => compareLogIds(id, cursor) < 0);
  const skips = seam !== undefined && previous !== undefined && compareLogIds(seam, previous) < 0;
  if (skips || (compareLogIds(cursor, head) > 0 && splitLogId(cursor)[0] > now)) {
    const advice = `if a failover lost it, a reader that was past ${seam ?? head} must resume from there`;
    throw new Refused('CURSOR_EXPIRED', `cursor ${cursor} is not from this log; ${advice}`);
  }
}

/** Encoded messages concatenate, and the later value of a field wins. */
function toLoggedEvent({ id, value }: LogSlice['entries'][number]): LoggedEvent {
  const place = encode(Event, { ...Event.create(), cursor: id, loggedAt: new Date(splitLogId(id)[0]) });
  const bytes = Buffer.concat([readBytes(value), place]);
  return { event: Event.decode(bytes), bytes };
}
