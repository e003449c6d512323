import type { Logger } from '../../logging/logger.js';
import { SITE_LIMITS } from '../limits.js';
import type { Outbox } from './outbox.js';
import type { OutboxEntry, StateRecord } from './records.js';
import type { Commit, RedisStore } from './redis-store.js';
import { StateCache } from './state-cache.js';

/** Callers never wait for a database: after this long, a step goes ahead unsaved. */
const COMMIT_WAIT_MS = 10;
/** An idle journal still commits this often, to learn that Redis is back or has lost data. */
const IDLE_COMMIT_MS = 500;
const EVENTS_PER_COMMIT = 2000;

interface WaitingStep {
  /** The first commit that can hold it. */
  serial: number;
  /** When it goes ahead regardless, by the monotonic clock. */
  due: number;
  events: OutboxEntry[];
  proceed: () => void;
}

/**
 * Saves steps to Redis, in order. One commit is in flight at a time, and the steps that arrive meanwhile share the next.
 * While Redis is slow or down, the latest record of each machine and a bounded run of events wait here.
 */
export class Journal {
  readonly #log: Logger;
  readonly #state = new StateCache();
  #events: OutboxEntry[] = [];
  /** The steps that wait for a commit, oldest first. */
  #waiting: WaitingStep[] = [];
  #target: { store: RedisStore; outbox: Outbox } | undefined;
  #inFlight: Promise<void> | undefined;
  #commitWait: NodeJS.Timeout | undefined;
  #idleCommits: NodeJS.Timeout | undefined;
  #serial = 0;
  #confirmedSerial = 0;
  /** Writing the whole state again, as at start-up and after a loss. */
  #rewrite: 'due' | 'running' | undefined = 'due';
  /** Steps do not wait for Redis. */
  #isBypassed = true;
  /** The commit that saves the last step to have gone ahead unsaved. */
  #catchUpSerial = 0;
  #failing = false;

  /** Called when Redis has lost data, or may have. */
  onDataLoss: () => void = () => {};

  /** While this is true no step proceeds, saved or not. */
  isHeld: () => boolean = () => false;

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Steps are going ahead unsaved, or Redis still lacks one that did, or some of the state. */
  get degraded(): boolean {
    return this.#isBypassed || this.#confirmedSerial < this.#catchUpSerial || this.#rewrite !== undefined;
  }

  /** The events that Redis may not have yet, oldest first. */
  get unsavedEvents(): readonly OutboxEntry[] {
    return this.#events;
  }

  /** Starts writing, which must wait until what the last run stored has been read and recorded here. */
  async attach(store: RedisStore, outbox: Outbox): Promise<void> {
    this.#target = { store, outbox };
    this.#idleCommits = setInterval(() => {
      if (!this.#failing) this.#state.queueRefreshed();
      void this.#flush();
    }, IDLE_COMMIT_MS);
    await this.#flush();
    while (this.#rewrite && this.#inFlight) await this.#inFlight;
  }

  /** A record of undefined deletes what the key held. It is saved by the next commit. */
  record<Stored extends StateRecord>(key: string, record: Stored | undefined): void {
    this.#state.change(key, record);
    if (!this.#state.isOverrun) return;
    this.#state.clearQueues();
    this.#rewrite = 'due';
  }

  /** Saves what was recorded together with these events, then calls `proceed`. Steps proceed in order. */
  commit(events: OutboxEntry[], proceed: () => void): void {
    this.#events.push(...events);
    if (this.#events.length > SITE_LIMITS.unsavedEvents) this.#shed();
    this.#waiting.push({ serial: this.#serial + 1, due: performance.now() + COMMIT_WAIT_MS, events, proceed });
    if (this.#isBypassed) this.#degrade();
    else this.#commitWait ??= this.#startCommitWait();
    if (!this.#failing) void this.#flush();
  }

  /** For a step that need not be saved first. The next idle commit does that, and it proceeds when the steps before it have. */
  refresh(key: string, record: StateRecord, proceed: () => void): void {
    this.#state.refresh(key, record);
    const last = this.#waiting.at(-1);
    if (last) this.#waiting.push({ serial: last.serial, due: last.due, events: [], proceed });
    else if (this.isHeld()) this.commit([], proceed);
    else proceed();
  }

  /** Makes a last try at saving what is left. */
  async close(): Promise<void> {
    clearInterval(this.#idleCommits);
    this.#state.queueRefreshed();
    const wasWriting = this.#inFlight !== undefined;
    while (this.#inFlight) await this.#inFlight;
    if (this.#hasWork() && !(wasWriting && this.#failing)) void this.#flush();
    while (this.#inFlight) await this.#inFlight;
    if (this.#target && this.#hasWork()) this.#log.error('Stopping with changes that Redis has not saved');
    this.#target = undefined;
  }

  /** Stops writing, and drops the steps that still wait. Answers with the unsaved events of those that went ahead. */
  abandon(): OutboxEntry[] {
    const dropped = new Set(this.#waiting.splice(0).flatMap(({ events }) => events));
    clearInterval(this.#idleCommits);
    clearTimeout(this.#commitWait);
    this.#target = undefined;
    return this.#events.filter((entry) => !dropped.has(entry));
  }

  #hasWork(): boolean {
    return this.#state.hasChanges || this.#hasUrgentWork();
  }

  /** Whether there is work that should not be left to the next idle commit. */
  #hasUrgentWork(): boolean {
    return this.#state.hasBackgroundWrites || this.#events.length > 0 || this.#waiting.length > 0 || this.degraded;
  }

  #flush(): Promise<void> | undefined {
    const target = this.#target;
    if (!target) return undefined;
    this.#inFlight ??= this.#write(target.store, target.outbox).then(() => {
      this.#inFlight = undefined;
      if (!this.#failing && this.#hasUrgentWork()) void this.#flush();
    });
    return this.#inFlight;
  }

  async #write(store: RedisStore, outbox: Outbox): Promise<void> {
    const beginsRewrite = this.#rewrite === 'due';
    let taken: { commit: Commit; isWhole: boolean } | undefined;
    let applied: number;
    try {
      if (beginsRewrite) {
        this.#state.queueRewrite(await store.machineKeys());
        if (!this.#target) return;
        this.#rewrite = 'running';
      }
      taken = this.#takeCommit(outbox, beginsRewrite);
      applied = await store.commit(taken.commit);
    } catch (error) {
      if (!this.#target) return;
      if (beginsRewrite) this.#rewrite = 'due';
      if (taken) this.#state.requeue(taken.commit.machines);
      if (!this.#failing) this.#log.error({ cause: String(error) }, 'Cannot save to Redis; serving radios from memory');
      this.#failing = true;
      this.#degrade();
      return;
    }
    const { commit, isWhole } = taken;
    const wasDegraded = this.degraded;
    this.#onSaved(commit, applied);
    if (!isWhole) return this.#degrade();
    this.#isBypassed = false;
    if (this.#rewrite === 'running' && !this.#state.hasBackgroundWrites) this.#rewrite = undefined;
    if (wasDegraded && !this.degraded) this.#log.debug({ degraded: false }, 'Every step is saved');
    this.#release(this.#waiting.findLastIndex(({ serial }) => serial <= commit.serial) + 1);
  }

  /** `isWhole` says that the commit holds every step so far. */
  #takeCommit({ current: epoch, index }: Outbox, withIndex: boolean): { commit: Commit; isWhole: boolean } {
    const { page: machines, isWhole } = this.#state.takePage();
    const events = this.#events.slice(0, EVENTS_PER_COMMIT);
    const last = (this.#events[events.length]?.number ?? epoch.last + 1) - 1;
    const commit = {
      epoch: { id: epoch.id, ordinal: epoch.ordinal, last, recorded: epoch.recorded },
      serial: ++this.#serial,
      index: withIndex ? index : undefined,
      machines,
      events,
    };
    return { commit, isWhole: isWhole && events.length === this.#events.length };
  }

  #onSaved(commit: Commit, applied: number): void {
    this.#events = this.#events.filter(({ number }) => number > commit.epoch.last);
    const lostData = applied < this.#confirmedSerial;
    if (lostData) this.#log.error('Redis has lost data that it had saved; writing the state again');
    // A try that landed although it seemed to fail may have been the one to find a loss, and its answer is gone.
    if (lostData || applied > this.#confirmedSerial) {
      this.#rewrite = 'due';
      this.onDataLoss();
    }
    this.#confirmedSerial = commit.serial;
    if (this.#failing) this.#log.info('Saving to Redis again');
    this.#failing = false;
  }

  #startCommitWait(): NodeJS.Timeout | undefined {
    const [oldest] = this.#waiting;
    if (!oldest) return undefined;
    const left = Math.max(0, oldest.due - performance.now());
    // Timers run before I/O, so after a pause of this process an answer may be waiting unread. It gets one turn.
    const wait = setTimeout(() => setImmediate(() => this.#commitWait === wait && this.#degrade()), left);
    return wait;
  }

  #degrade(): void {
    if (!this.degraded) this.#log.debug({ degraded: true }, 'Steps go ahead unsaved');
    this.#isBypassed = true;
    this.#catchUpSerial = this.#waiting.at(-1)?.serial ?? this.#catchUpSerial;
    this.#release(this.#waiting.length);
  }

  #release(count: number): void {
    const released = this.#waiting.splice(0, this.isHeld() ? 0 : count);
    clearTimeout(this.#commitWait);
    this.#commitWait = this.#startCommitWait();
    for (const { proceed } of released) proceed();
  }

  /** Drops the oldest tenth, routine events first. Their numbers reach the dispatcher as a gap. */
  #shed(): void {
    const byWorth = this.#events.toSorted((a, b) => Number(a.urgent) - Number(b.urgent));
    const shed = new Set(byWorth.slice(0, SITE_LIMITS.unsavedEvents / 10));
    this.#events = this.#events.filter((entry) => !shed.has(entry));
    this.#log.error({ count: shed.size }, 'Shedding events that Redis could not take');
  }
}
