/**
 * One replica's index of the log, in memory: 36 bytes for each event, holding its place, its time and a short hash of
 * each field that a filter can ask for. A search reads only the events whose hashes fit, and judges those itself.
 */
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { belongsToRelay, relaysOf } from '../events/belonging.js';
import { callIdsOf } from '../events/call-ids.js';
import { checkKept } from '../events/event-log.js';
import { asRefused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { readBytes } from '../store/records.js';
import { compareLogIds, idAfter, LOG_ORIGIN, splitLogId } from '../store/store.js';

const CHUNK_ROWS = 4096;
const READ_EVENTS = 500;
const HASHES = 2 ** 16;

/** An event has up to two calls and two alarms. One that belongs to its relay also has the empty group. */
const COLUMNS = { relay: [0], group: [1, 9], user: [2], kind: [3], call: [4, 5], alarm: [6, 7], urgent: [8] } as const;
const WIDTH = 10;
/** Indexed in place of a relay's ID, which it cannot be. A search for any relay has to ask for it too. */
export const SEVERAL_RELAYS = '*';

export interface Query {
  /** Each must hold, by any one of its values. One with no values always holds. */
  terms: [field: keyof typeof COLUMNS, values: string[]][];
  since: Date | undefined;
  until: Date | undefined;
}

/** A query as hashes and seconds. `wanted` is 1 at each hash that will do, in one column or the other. */
interface CompiledQuery {
  tests: { wanted: Uint8Array; one: number; other: number }[];
  first: number;
  last: number;
}

export class LogIndex {
  readonly #replica: Replica;
  #chunks: Chunk[] = [];
  /** The index holds every event after `#from`, as far as `#through`. */
  #from = LOG_ORIGIN;
  #through = LOG_ORIGIN;
  #following = false;
  #closed = false;

  constructor(replica: Replica) {
    this.#replica = replica;
  }

  /** Takes in what was logged since the last time, and lets go of what was trimmed. Never fails. */
  async follow(): Promise<void> {
    if (this.#following) return;
    this.#following = true;
    try {
      for (let more = true; more && !this.#closed; ) more = await this.#readOn();
      this.#forgetBefore((await this.#replica.store.readLog(LOG_ORIGIN, 1)).entries[0]?.id);
    } catch (error) {
      // A failover has changed the log under the index, or trimming has overtaken it.
      if (asRefused(error, this.#replica.log).code === 'CURSOR_EXPIRED') this.#restartAt(LOG_ORIGIN);
    }
    this.#replica.metrics.eventsIndexed.set(this.#chunks.reduce((sum, { length }) => sum + length, 0));
    this.#following = false;
  }

  close(): void {
    this.#closed = true;
  }

  /**
   * Up to `limit` IDs beyond `cursor` of events that may match, and the last ID that was looked at.
   * Undefined if the index does not know what lies next to the cursor.
   */
  find(query: Query, cursor: string, backwards: boolean, limit: number): { ids: string[]; next: string } | undefined {
    if (compareLogIds(cursor, this.#from) < 0 || compareLogIds(cursor, this.#through) > 0) return undefined;
    const compiled = compileQuery(query);
    const ids: string[] = [];
    let next: string | undefined;
    for (const chunk of backwards ? this.#chunks.toReversed() : this.#chunks) {
      const [start, end] = backwards
        ? [0, chunk.countBefore(cursor)]
        : [chunk.countBefore(idAfter(cursor)), chunk.length];
      if (start === end) continue;
      const rows = chunk.match(compiled, start, end);
      for (const row of backwards ? rows.reverse() : rows) {
        if (ids.push(chunk.idAt(row)) === limit) return { ids, next: chunk.idAt(row) };
      }
      next = chunk.idAt(backwards ? start : end - 1);
    }
    return next === undefined ? undefined : { ids, next };
  }

  async #readOn(): Promise<boolean> {
    const slice = await this.#replica.store.readLog(idAfter(this.#through), READ_EVENTS);
    if (this.#through === LOG_ORIGIN) this.#restartAt(slice.trimmed);
    else checkKept(this.#through, slice);
    for (const { id, value } of slice.entries) {
      let chunk = this.#chunks.at(-1);
      if (!chunk || chunk.length === CHUNK_ROWS) {
        chunk = new Chunk();
        this.#chunks.push(chunk);
      }
      chunk.add(id, Event.decode(readBytes(value)));
      this.#through = id;
    }
    while ((this.#chunks.length - 1) * CHUNK_ROWS > this.#replica.limits.indexedEvents) this.#dropOldest();
    return slice.entries.length === READ_EVENTS;
  }

  #forgetBefore(oldest: string | undefined): void {
    const isGone = (chunk: Chunk): boolean => oldest === undefined || chunk.countBefore(oldest) === chunk.length;
    while (this.#chunks[0] && isGone(this.#chunks[0])) this.#dropOldest();
  }

  #dropOldest(): void {
    const chunk = this.#chunks.shift();
    if (chunk?.length) this.#from = chunk.idAt(chunk.length - 1);
  }

  #restartAt(cursor: string): void {
    this.#chunks = [];
    this.#from = cursor;
    this.#through = cursor;
  }
}

const matchingRows = new Uint16Array(CHUNK_ROWS);

/** Consecutive events, one in each row. */
class Chunk {
  readonly loggedMs = new Float64Array(CHUNK_ROWS);
  readonly counters = new Uint32Array(CHUNK_ROWS);
  readonly occurredSeconds = new Uint32Array(CHUNK_ROWS);
  readonly hashes = new Uint16Array(CHUNK_ROWS * WIDTH);
  length = 0;

  add(id: string, event: Event): void {
    const row = this.length++;
    const [ms, counter] = splitLogId(id);
    const [call = '', otherCall = ''] = callIdsOf(event);
    const [alarm = '', otherAlarm = ''] = event.alarmIds;
    const { groupId, userId, kind, urgent } = event;
    const relayId = relaysOf(event).length > 1 ? SEVERAL_RELAYS : event.relayId;
    const fields = [relayId, groupId, userId, kind?.$case ?? '', call, otherCall, alarm, otherAlarm, String(urgent)];
    fields.push(belongsToRelay(event) ? '' : groupId);
    this.loggedMs[row] = ms;
    this.counters[row] = counter;
    this.occurredSeconds[row] = secondsOf(event.occurredAt?.getTime() ?? 0);
    this.hashes.set(fields.map(hashOf), row * WIDTH);
  }

  idAt(row: number): string {
    return `${this.loggedMs[row]}-${this.counters[row]}`;
  }

  /** The rows from `start` up to `end` that may match. This runs over the whole log, hence the plain loops. */
  match({ tests, first, last }: CompiledQuery, start: number, end: number): Uint16Array {
    const { hashes, occurredSeconds } = this;
    let count = 0;
    for (let row = start; row < end; row++) {
      const occurred = occurredSeconds[row] ?? 0;
      if (occurred >= first && occurred <= last) matchingRows[count++] = row;
    }
    for (const { wanted, one, other } of tests) {
      const candidates = count;
      count = 0;
      for (let index = 0; index < candidates; index++) {
        const row = matchingRows[index] ?? 0;
        if (wanted[hashes[row * WIDTH + one] ?? 0] || wanted[hashes[row * WIDTH + other] ?? 0])
          matchingRows[count++] = row;
      }
    }
    return matchingRows.slice(0, count);
  }

  /** How many rows come before `id`. */
  countBefore(id: string): number {
    if (compareLogIds(this.idAt(0), id) >= 0) return 0;
    if (compareLogIds(this.idAt(this.length - 1), id) < 0) return this.length;
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (compareLogIds(this.idAt(middle), id) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function compileQuery({ terms, since, until }: Query): CompiledQuery {
  const first = secondsOf(since?.getTime() ?? -Infinity);
  const last = secondsOf(until?.getTime() ?? Infinity);
  const tests = terms
    .filter(([, values]) => values.length > 0)
    .map(([field, values]) => {
      const wanted = new Uint8Array(HASHES);
      for (const value of values) wanted[hashOf(value)] = 1;
      const [one, other = one] = COLUMNS[field];
      return { wanted, one, other };
    });
  return { tests, first, last };
}

function secondsOf(ms: number): number {
  return Math.min(Math.max(Math.floor(ms / 1000), 0), 2 ** 32 - 1);
}

/** FNV-1a, folded to 16 bits. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return ((hash >>> 16) ^ hash) & (HASHES - 1);
}
