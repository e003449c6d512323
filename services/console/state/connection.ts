import { signal } from '@preact/signals';
import type { ListEventsResponse } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { Backoff } from '../../../libs/timing/backoff.js';
import { ApiError, apiErrorOf, type Client } from '../api/client.js';
import type { Checkpoint, Event, Warning } from '../api/json.js';
import { type StreamItem, StreamParser } from '../api/server-sent-events.js';
import { isActivity } from '../view/events.js';
import { millisOf } from '../view/format.js';
import { queryOf } from '../view/history-filter.js';
import { Messages } from './messages.js';
import { Picture } from './picture.js';

/** A checkpoint comes every 4 s, so this is two of them missed. */
const SILENCE_MS = 9_000;
const RECENT_EVENTS = 100;

/** While it is `incomplete` the stream runs, but a warning says that alarms may be missing from it. */
export type ConnectionStatus =
  { state: 'connecting' | 'live' | 'incomplete' } | { state: 'lost'; since: number; why: string };

export function isStreaming({ state }: ConnectionStatus): boolean {
  return state === 'live' || state === 'incomplete';
}

/** The tab's one subscription, which keeps `picture` and `messages` up to date. It reconnects, and resumes the log where it left off. */
export class Connection {
  readonly picture = new Picture();
  readonly messages: Messages;
  readonly status = signal<ConnectionStatus>({ state: 'connecting' });
  readonly warnings = signal<Warning[]>([]);
  /** Newest first, and without talk, which would crowd out the rest. */
  readonly recent = signal<Event[]>([]);
  /** The log no longer had the events that came while the console was away. */
  readonly missedEvents = signal(false);
  readonly #client: Client;
  readonly #closing = new AbortController();
  #cursor = '';
  #heardAt: number;
  readonly #backoff = new Backoff({ firstMs: 250, longestMs: 3000 });

  constructor(client: Client) {
    this.#client = client;
    this.messages = new Messages(client);
    this.#heardAt = client.now();
    void this.#run();
  }

  close(): void {
    this.#closing.abort();
  }

  async #run(): Promise<void> {
    while (!this.#closing.signal.aborted) {
      const { reason, message } = await this.#subscribe().then(apiErrorOf, apiErrorOf);
      if (reason === 'REFUSAL_REASON_CURSOR_EXPIRED') {
        this.#cursor = '';
        this.messages.clear();
        this.missedEvents.value = true;
      }
      this.status.value = { state: 'lost', since: this.#heardAt, why: message };
      await new Promise((resolve) => setTimeout(resolve, this.#backoff.nextMs()));
    }
  }

  async #subscribe(): Promise<void> {
    const ending = new AbortController();
    const end = (): void => ending.abort();
    let watchdog = setTimeout(end, SILENCE_MS);
    try {
      const query = new URLSearchParams({ picture: 'true', acceptIncomplete: 'true', after: this.#cursor });
      const signal = AbortSignal.any([ending.signal, this.#closing.signal]);
      const { body } = await this.#client.open('v1/events/stream', query, { signal });
      const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
      const parser = new StreamParser();
      this.picture.clear();
      for (let chunk = await reader?.read(); chunk?.value !== undefined; chunk = await reader?.read()) {
        clearTimeout(watchdog);
        watchdog = setTimeout(end, SILENCE_MS);
        for (const item of parser.push(chunk.value)) this.#receive(item);
        if (!isStreaming(this.status.value)) continue;
        this.#heardAt = this.#client.now();
        this.picture.publish();
        this.messages.publish();
      }
    } finally {
      clearTimeout(watchdog);
      end();
    }
  }

  #receive({ name, data }: StreamItem): void {
    const message = JSON.parse(data);
    if (name === 'notice') this.picture.apply(message);
    else if (name === 'checkpoint') this.#onCheckpoint(message);
    else if (name === 'refusal') throw new ApiError(message);
    else if (name === '') this.#onEvent(message);
  }

  /** The first one says that the whole picture has come. */
  #onCheckpoint({ cursor, warnings = [] }: Checkpoint): void {
    if (this.#cursor === '') void this.#loadRecent();
    void this.messages.loadRecent();
    this.#cursor = cursor;
    this.#backoff.reset();
    this.warnings.value = warnings;
    const state = warnings.some(({ incomplete }) => incomplete) ? 'incomplete' : 'live';
    if (this.status.value.state !== state) this.status.value = { state };
  }

  /** What happened before the subscription began. It is only background, so a failure is not reported. */
  async #loadRecent(): Promise<void> {
    const query = queryOf({});
    query.set('limit', `${RECENT_EVENTS}`);
    const { events } = await this.#client.get<ListEventsResponse>('v1/events', query).catch(() => ({ events: [] }));
    const loaded = new Set(events.map(({ cursor }) => cursor));
    this.recent.value = [...this.recent.value.filter(({ cursor }) => !loaded.has(cursor)), ...events.filter(isActivity)]
      .sort((a, b) => millisOf(b.loggedAt) - millisOf(a.loggedAt))
      .slice(0, RECENT_EVENTS);
  }

  #onEvent(event: Event): void {
    this.#cursor = event.cursor;
    this.messages.apply(event);
    if (!isActivity(event) || (event.id && this.recent.value.some(({ id }) => id === event.id))) return;
    this.recent.value = [event, ...this.recent.value.slice(0, RECENT_EVENTS - 1)];
  }
}
