/**
 * A site is whatever links to the dispatcher and reports calls to it. This is all that one needs for that, whichever
 * protocol its own users speak. README.md beside this file says how to build on it.
 */
import type { RelayHealth } from '../api/monp/gateway/v1/picture.js';
import type { Logger } from '../logging/logger.js';
import type { DataTrouble } from '../redis/resilient.js';
import type { RedisTarget } from '../redis/target.js';
import { CLOCK_SAVE_MS, type Clock, type ClockRecord } from './clock.js';
import { type CommandHandler, type CommandRecord, Commands } from './commands.js';
import type { Emergencies } from './emergencies/emergencies.js';
import { journalledEmergencies } from './emergencies/journalled.js';
import type { Description, Emergency } from './emergencies/record.js';
import { Events } from './events.js';
import type { Lease, Network } from './lease.js';
import type { SiteMetrics } from './metrics.js';
import { Picture } from './picture.js';
import { Scenes } from './scenes.js';
import { Journal } from './store/journal.js';
import { Outbox } from './store/outbox.js';
import { Persistence } from './store/persistence.js';
import { recordsOfKind, type StateRecord } from './store/records.js';
import { TimerJobs } from './timers/jobs.js';
import { Timers } from './timers/timers.js';
import type { Dialler } from './uplink/dialler.js';
import type { LinkParts } from './uplink/link.js';
import { Uplink } from './uplink/uplink.js';
import type { TalkTargets } from './voice/talks.js';
import { Voice } from './voice/voice.js';

const CLOCK_KEY = JSON.stringify(['clock']);

/** What lasts as long as the process. */
export interface SiteHost {
  network: Network;
  clock: Clock;
  dialler: Dialler;
  /** Without it the site runs from memory, and nothing survives the term. */
  redis: { target: RedisTarget; prefix: string } | undefined;
  /** What was wrong with the files of its own Redis at start-up. */
  trouble?: Promise<DataTrouble | undefined>;
  /** Only with a standby. */
  lease?: Lease;
  metrics: SiteMetrics;
  log: Logger;
}

export interface SiteSettings {
  identity: Omit<LinkParts['identity'], 'epoch' | 'sendsEmergencies'>;
  /** How many urgent events one source address may cause. */
  urgentEventsPerDay: number;
  /** The most that bursts may take while they wait for upload. */
  keptBytes: number;
}

/** One term of a site, with an epoch of its own. The order is `load`, `start`, `connect`, `disconnect` and `close`. */
export class Site<Described extends Description = Description> {
  readonly clock: Clock;
  readonly journal: Journal;
  readonly outbox = new Outbox(() => this.journal.unsavedEvents);
  readonly picture = new Picture();
  readonly scenes = new Scenes();
  readonly events: Events;
  readonly emergencies: Emergencies<Described>;
  readonly timers: Timers;
  readonly commands: Commands;
  readonly uplink: Uplink;
  readonly voice: Voice;
  readonly #host: SiteHost;
  readonly #persistence: Persistence | undefined;
  #jobs: TimerJobs | undefined;
  #startedAt: number | undefined;
  #ticker: NodeJS.Timeout | undefined;
  #isVolatile = false;
  #stopped: Promise<unknown> | undefined;

  constructor(host: SiteHost, { identity, urgentEventsPerDay, keptBytes }: SiteSettings) {
    const { clock, dialler, redis, lease, metrics, log } = host;
    const { outbox, picture, scenes } = this;
    const epoch = outbox.current.id;
    const journal = new Journal(log);
    this.#host = host;
    this.clock = clock;
    this.journal = journal;
    this.events = new Events({ ...host, journal, outbox, urgentEventsPerDay });
    this.emergencies = journalledEmergencies(journal, clock, metrics, log);
    this.timers = new Timers({ epoch, clock, metrics });
    this.commands = new Commands(journal, clock);
    this.uplink = new Uplink(
      dialler,
      {
        identity: { ...identity, epoch, sendsEmergencies: true },
        health: () => this.health,
        emergencies: this.emergencies.queue,
        clock,
        picture,
        scenes,
        outbox,
      },
      log.child({ dispatcher: dialler.address }),
    );
    const hello = { relayId: identity.relayId, heartbeatMs: identity.heartbeatMs };
    this.voice = new Voice({ ...host, hello, outbox, uplink: this.uplink, events: this.events, maxBytes: keptBytes });
    this.#persistence = redis && new Persistence({ ...redis, fence: lease, journal, outbox, log });
    journal.onDataLoss = () => this.timers.onConnected();
    journal.isHeld = () => lease?.inDoubt ?? false;
  }

  get health(): RelayHealth {
    const isUnsafe = this.#isVolatile || this.#persistence?.isTooOld || false;
    return {
      onAir: this.#host.network.isUp,
      degraded: this.journal.degraded || isUnsafe,
      backlog: this.outbox.backlog,
      clockOffsetSeconds: this.clock.systemError,
    };
  }

  /**
   * Takes up what earlier terms stored, and gives it to `restore`: before this resolves if Redis answers soon, and
   * otherwise whenever it does. A record that `restore` does not put back in the journal is deleted. Fails if the
   * data is in a newer format.
   */
  async load(restore: (records: StateRecord[]) => void): Promise<void> {
    if (!this.#persistence) return this.outbox.open(undefined);
    await this.#persistence.open({
      restore: (records) => this.#restore(records, restore),
      onDamage: (cause) => this.#reportLoss(cause),
    });
  }

  /** To be called before the first step. */
  start(): void {
    void this.#host.trouble?.then((found) => {
      this.#isVolatile = found?.isVolatile ?? false;
      if (found && !this.#stopped) this.#reportLoss(found.message);
    });
    this.#startedAt = this.clock.now();
    this.#tick();
    this.#ticker = setInterval(() => this.#tick(), CLOCK_SAVE_MS);
  }

  /** Dials the dispatcher, again and again, and takes its commands and talks. */
  connect(commands: CommandHandler, calls: TalkTargets): void {
    this.voice.connect(calls);
    void this.uplink.run((command) => this.commands.run(command, commands));
  }

  /** Steps can still be taken after this, and are saved for the next term to report. */
  disconnect(): void {
    this.uplink.close();
    this.voice.disconnect();
  }

  /** For a process that has lost the lease. Resolves when the events that it still had are in the outbox. */
  async handOver(): Promise<void> {
    await Promise.all([this.#stop(), this.#persistence?.handOver()]);
  }

  async close(): Promise<void> {
    await Promise.all([this.#stop(), this.#persistence?.close()]);
  }

  #stop(): Promise<unknown> {
    this.timers.close();
    clearInterval(this.#ticker);
    this.#stopped ??= Promise.all([this.voice.close(), this.#jobs?.close()]);
    return this.#stopped;
  }

  #tick(): void {
    this.clock.followSystem();
    this.journal.record(CLOCK_KEY, this.clock.record);
    this.emergencies.sweep();
    this.events.confirmStored();
  }

  /** Only now may this term write to Redis, and so only now do its timers become jobs. */
  #restore(records: StateRecord[], restoreOthers: (records: StateRecord[]) => void): void {
    const { clock, redis, metrics, log } = this.#host;
    const [stored] = recordsOfKind<ClockRecord>(records, 'clock');
    if (stored && this.#startedAt !== undefined) clock.restoreLate(stored, this.#startedAt);
    else if (stored) clock.restore(stored);
    this.#jobs = redis && new TimerJobs(redis.target, redis.prefix, this.timers, log);
    if (this.#jobs) {
      this.#jobs.onRebuilt = () => metrics.workerRebuilds.inc();
      this.timers.useJobs(this.#jobs);
    }
    this.commands.restore(recordsOfKind<CommandRecord>(records, 'command'));
    this.emergencies.restore(recordsOfKind<Emergency<Described>>(records, 'emergency'));
    restoreOthers(records);
    this.timers.onConnected();
  }

  #reportLoss(cause: string): void {
    const value = { count: 0, atLeast: true, cause };
    this.events.report('', undefined, { userId: '', urgent: true, kind: { $case: 'eventsLost', value } });
  }
}
