import { Event } from '../api/monp/gateway/v1/events.js';
import type { Logger } from '../logging/logger.js';
import { RateLimiter } from '../timing/rate-limiter.js';
import { DAY_MS } from '../timing/units.js';
import type { Clock } from './clock.js';
import { SITE_LIMITS } from './limits.js';
import type { SiteMetrics } from './metrics.js';
import type { Journal } from './store/journal.js';
import type { Outbox } from './store/outbox.js';
import type { OutboxEntry } from './store/records.js';

/** An event, less what is the same for every event of a step. */
export type Report = Pick<Event, 'userId' | 'urgent' | 'kind'>;

interface EventsParts {
  journal: Journal;
  outbox: Outbox;
  clock: Clock;
  /** How many urgent events one source address may cause. */
  urgentEventsPerDay: number;
  metrics: SiteMetrics;
  log: Logger;
}

/** Makes a site's events, for the dispatcher's log. `source` is the address that caused them, if one did. */
export class Events {
  readonly #parts: EventsParts;
  readonly #urgent: RateLimiter;
  /** By the number of their event, oldest first. */
  readonly #awaitingStore = new Map<number, () => void>();

  constructor(parts: EventsParts) {
    this.#parts = parts;
    this.#urgent = RateLimiter.steady(parts.urgentEventsPerDay, DAY_MS, SITE_LIMITS.sources);
  }

  /** For events that go with no change of state. */
  report(groupId: string, source: string | undefined, ...reports: Report[]): void {
    const { journal, outbox, clock } = this.#parts;
    const entries = this.number(groupId, source, reports, clock.now());
    journal.commit(entries, () => outbox.release(entries));
  }

  /** As `report`, and calls `onStored` once Redis or the dispatcher has the event, which may be long after. */
  reportAndConfirm(groupId: string, source: string, report: Report, onStored: () => void): void {
    const { journal, outbox, clock } = this.#parts;
    const entries = this.number(groupId, source, [report], clock.now());
    this.#awaitingStore.set(outbox.current.last, onStored);
    journal.commit(entries, () => {
      outbox.release(entries);
      this.confirmStored();
    });
  }

  /** To be called about once a second. An event is given up once so many have followed that it may have been shed. */
  confirmStored(): void {
    const { journal, outbox } = this.#parts;
    const { last, mark } = outbox.current;
    const firstUnsaved = journal.unsavedEvents[0]?.number ?? Infinity;
    for (const [number, onStored] of this.#awaitingStore) {
      const isGivenUp = last - number >= SITE_LIMITS.unconfirmedEvents;
      if (!isGivenUp && number >= firstUnsaved && number > mark) return;
      this.#awaitingStore.delete(number);
      if (!isGivenUp) onStored();
    }
  }

  /** For the events of a step. The caller commits them with its state, and then has the outbox release them. */
  number(groupId: string, source: string | undefined, reports: Report[], now: number): OutboxEntry[] {
    const { outbox, metrics, log } = this.#parts;
    return reports.map(({ kind, userId, urgent }) => {
      log.debug({ groupId, userId }, kind?.$case);
      const entry = outbox.number({ ...Event.create(), occurredAt: new Date(now), groupId, userId, urgent, kind });
      if (!urgent || !source || this.#urgent.take(source)) return entry;
      // It still arrives as urgent, but a full outbox sheds it with the routine ones, and so keeps real emergencies.
      metrics.demoted.inc();
      return { ...entry, urgent: false };
    });
  }
}
