import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../../logging/logger.js';
import { connectRedis, type RedisClient, whenReady } from '../../redis/connection.js';
import { warnUnlessDurable } from '../../redis/durability.js';
import type { RedisTarget } from '../../redis/target.js';
import { watchVersion } from '../../redis/version.js';
import { SITE_LIMITS } from '../limits.js';
import type { Journal } from './journal.js';
import type { Outbox } from './outbox.js';
import { NewerFormatError, type OutboxEntry, type StateRecord } from './records.js';
import { type Fence, RedisStore } from './redis-store.js';
import { Retention } from './retention.js';

/** How long start-up waits for Redis before the relay goes on air without what it had stored. */
export const STARTUP_WAIT_MS = 1500;
const RETRY_MS = 200;
const SWEEP_MS = 2000;
const EVENTS_PER_HAND_OVER = 2000;

export interface PersistenceOptions {
  target: RedisTarget;
  prefix: string;
  /** Only with a standby. Nothing is read or written until this process holds the lease. */
  fence?: Fence;
  journal: Journal;
  outbox: Outbox;
  log: Logger;
}

interface Restorer {
  /** Takes the records that the last run stored. */
  restore: (records: StateRecord[]) => void;
  /** Told if some of what was stored cannot be read. */
  onDamage: (message: string) => void;
}

/** Ties the journal and the outbox to Redis, as soon as there is one. */
export class Persistence {
  readonly #options: PersistenceOptions;
  readonly #client: RedisClient;
  readonly #store: RedisStore;
  readonly #closing = new AbortController();
  #handingOver: Promise<void> | undefined;
  #closed = false;
  #isTooOld = false;

  constructor(options: PersistenceOptions) {
    this.#options = options;
    this.#client = connectRedis(options.target.holding(options.prefix), 'commands', options.log);
    warnUnlessDurable(this.#client, options.log);
    watchVersion(this.#client, (problem) => {
      if (problem && !this.#isTooOld) options.log.error(`${problem}. Until then, the outbox is never trimmed`);
      this.#isTooOld = problem !== undefined;
    });
    this.#store = new RedisStore(this.#client, options.prefix, options.log, options.fence);
  }

  /** Its Redis lacks commands that the relay needs. */
  get isTooOld(): boolean {
    return this.#isTooOld;
  }

  /** Restores the stored state if Redis answers soon, and otherwise goes on trying in the background. */
  async open(restorer: Restorer): Promise<void> {
    if (this.#mayWrite) await whenReady(this.#client, STARTUP_WAIT_MS);
    const loaded = await this.#load(restorer);
    if (this.#closing.signal.aborted) return;
    if (!loaded) this.#options.log.warn('Going on air without Redis; stored calls and alerts follow when it answers');
    this.#maintain(restorer, loaded).catch((error: unknown) => {
      // Only a newer format ends up here. Nothing is written over it, and radios are served from memory.
      if (this.#closing.signal.aborted) return;
      this.#options.log.error({ cause: String(error) }, 'Not using Redis');
      this.#options.outbox.open(undefined);
    });
  }

  /**
   * For a deposed process. What it acknowledged on air and could not save goes into the outbox under its own epoch,
   * where the holder finds it. Tries until that is done, or until `close`.
   */
  handOver(): Promise<void> {
    this.#closing.abort();
    this.#handingOver ??= this.#handOver(this.#options.journal.abandon());
    return this.#handingOver;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#closed = true;
    if (!this.#handingOver) await this.#options.journal.close();
    // A process without the lease has saved nothing, and may yet leave its events to the holder.
    if (this.#options.fence) await this.handOver();
    this.#client.disconnect();
  }

  get #mayWrite(): boolean {
    const { fence } = this.#options;
    return !fence || fence.token !== undefined;
  }

  async #handOver(events: OutboxEntry[]): Promise<void> {
    const { outbox, log } = this.#options;
    const { id, ordinal } = outbox.current;
    while (events.length > 0) {
      const page = events.slice(0, EVENTS_PER_HAND_OVER);
      try {
        await this.#store.handOver({ id, ordinal, last: page.at(-1)?.number ?? 0 }, page);
        events.splice(0, page.length);
      } catch {
        if (this.#closed) break;
        await sleep(RETRY_MS);
      }
    }
    if (events.length > 0) log.error({ count: events.length }, 'Stopping with events that were not handed over');
    this.#client.disconnect();
  }

  async #load({ restore, onDamage }: Restorer): Promise<boolean> {
    if (!this.#mayWrite) return false;
    const { journal, outbox } = this.#options;
    const stored = await Promise.all([this.#store.loadMachines(), this.#store.loadIndex()]).catch((error: unknown) => {
      if (error instanceof NewerFormatError) throw error;
      return undefined;
    });
    if (!stored || this.#closing.signal.aborted) return false;
    const [machines, index] = stored;
    outbox.open(this.#store, index);
    restore(machines);
    const { unreadable } = this.#store;
    if (unreadable > 0) onDamage(`its stored data was damaged: ${unreadable} records could not be read`);
    await journal.attach(this.#store, outbox);
    return true;
  }

  async #maintain(restorer: Restorer, alreadyLoaded: boolean): Promise<void> {
    const { fence, outbox, log } = this.#options;
    const { signal } = this.#closing;
    for (let loaded = alreadyLoaded; !loaded; loaded = await this.#load(restorer))
      await sleep(RETRY_MS, undefined, { signal });
    const retention = new Retention(outbox, this.#store, SITE_LIMITS.outboxEvents, log);
    for (;;) {
      await sleep(SWEEP_MS, undefined, { signal });
      try {
        if (fence) outbox.adopt(await this.#store.loadEpochs());
        if (!signal.aborted) await retention.sweep(performance.now());
      } catch (error) {
        log.debug({ cause: String(error) }, 'No sweep');
      }
    }
  }
}
