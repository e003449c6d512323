/** Searching the log: through the index where that reaches, and entry by entry elsewhere. */

import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import {
  EventFilter,
  type ListEventsRequest,
  ListEventsResponse,
} from '../../../libs/api/monp/gateway/v1/control_room.js';
import type { Caller } from '../access/caller.js';
import { visibleEvent } from '../access/scope.js';
import { callIdsOf } from '../events/call-ids.js';
import {
  type LoggedEvent,
  MAX_PAGE_EVENTS,
  OLDEST,
  type Page,
  readEvents,
  readEventsAt,
  readEventsBefore,
} from '../events/event-log.js';
import { caseOfKind, compileFilter } from '../events/filter.js';
import { MESSAGE_KINDS } from '../events/messages.js';
import { invalid } from '../refusal.js';
import type { Replica } from '../replica.js';
import { encode } from '../schema.js';
import type { LogIndex, Query } from './log-index.js';
import { SEVERAL_RELAYS } from './log-index.js';

const DEFAULT_PAGE_EVENTS = 100;
/** Half of what a gRPC client accepts by default. */
export const MAX_PAGE_BYTES = 2 * 1024 * 1024;
const STEP_EVENTS = 250;
/** How many merges in a row a call's timeline follows, and how many in all. */
const MERGE_DEPTH = 4;
const MAX_MERGES = 100;

export class History {
  readonly #replica: Replica;
  readonly #index: LogIndex;

  constructor(replica: Replica, index: LogIndex) {
    this.#replica = replica;
    this.#index = index;
  }

  /** Answers with an encoded `ListEventsResponse`. */
  async list(caller: Caller, request: ListEventsRequest): Promise<Buffer> {
    if (request.limit > MAX_PAGE_EVENTS) throw invalid('limit', `at most ${MAX_PAGE_EVENTS}`, String(request.limit));
    const { events, next, more } = await this.search(caller, await this.followingMerges(caller, request));
    const response = new BinaryWriter();
    for (const { bytes } of events) response.tag(1, WireType.LengthDelimited).bytes(bytes);
    return Buffer.concat([response.finish(), encode(ListEventsResponse, { events: [], next, more })]);
  }

  /** The request, with the calls added that merged with those it names. */
  async followingMerges(caller: Caller, request: ListEventsRequest): Promise<ListEventsRequest> {
    if (!request.filter?.callIds.length) return request;
    let callIds = [...new Set(request.filter.callIds)];
    for (let depth = 0, known = 0; depth < MERGE_DEPTH && callIds.length > known; depth++) {
      known = callIds.length;
      const filter = EventFilter.create({ callIds, kinds: ['callMerged'] });
      const { events } = await this.search(caller, { after: '', limit: MAX_MERGES, filter, newestFirst: true });
      callIds = [...new Set([...callIds, ...events.flatMap(({ event }) => callIdsOf(event))])];
    }
    return { ...request, filter: { ...request.filter, callIds } };
  }

  /** One page, with each event's `bytes` as the caller may read them. It is short only at the end or at a limit. */
  async search(caller: Caller, request: ListEventsRequest): Promise<Page> {
    const limit = request.limit || DEFAULT_PAGE_EVENTS;
    const filter = compileFilter(request.filter);
    const query = request.filter || caller.groups ? queryOf(caller, request.filter) : undefined;
    const found: LoggedEvent[] = [];
    let size = 0;
    let page: Page = { events: [], next: request.after, more: true };
    for (let read = 0; page.more && read < this.#replica.limits.eventsReadPerPage; read += STEP_EVENTS) {
      page = await this.#step(query, page.next, request.newestFirst, query ? STEP_EVENTS : limit - found.length);
      for (const logged of page.events) {
        const bytes = filter.passesEvent(logged.event) && visibleEvent(caller, logged);
        if (!bytes) continue;
        size += bytes.length;
        if (found.push({ ...logged, bytes }) < limit && size < MAX_PAGE_BYTES) continue;
        return { events: found, next: logged.event.cursor, more: page.more || logged !== page.events.at(-1) };
      }
    }
    return { ...page, events: found };
  }

  async #step(query: Query | undefined, cursor: string, backwards: boolean, limit: number): Promise<Page> {
    const { store } = this.#replica;
    const read = (from: string, count: number): Promise<Page> =>
      backwards ? readEventsBefore(store, from, count) : readEvents(store, from || OLDEST, count);
    if (!query) return read(cursor, limit);
    // Reading nothing checks the cursor, and turns a missing one into a place in the log.
    const start = await read(cursor, 0);
    const hits = start.more ? this.#index.find(query, start.next, backwards, limit) : undefined;
    if (!hits) return read(cursor, limit);
    const [events, { more }] = await Promise.all([readEventsAt(store, hits.ids), read(hits.next, 0)]);
    return { events, next: hits.next, more };
  }
}

function queryOf({ groups }: Caller, filter: EventFilter = EventFilter.create()): Query {
  const orNone = (groupIds: string[]): string[] =>
    groupIds.length > 0 && !filter.groupsOnly ? [...groupIds, ''] : groupIds;
  const terms: Query['terms'] = [
    ['call', filter.callIds],
    ['alarm', filter.alarmIds],
    ['user', filter.userIds],
    ['urgent', filter.urgentOnly ? ['true'] : []],
    ['kind', filter.kinds.map(caseOfKind)],
    ['kind', filter.text === '' ? [] : MESSAGE_KINDS],
    ['relay', filter.relayIds.length > 0 ? [...filter.relayIds, SEVERAL_RELAYS] : []],
    ['group', orNone(filter.groupIds)],
    ['group', orNone([...(groups ?? [])])],
  ];
  return { terms, since: filter.since, until: filter.until };
}
