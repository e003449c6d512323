import { setTimeout as sleep } from 'node:timers/promises';
import { type Job, Queue, Worker } from 'bullmq';
import type { Logger } from '../../logging/logger.js';
import { connectRedis, gatherWrites, type RedisClient } from '../../redis/connection.js';
import type { RedisTarget } from '../../redis/target.js';
import { SITE_LIMITS } from '../limits.js';
import { FORMAT_VERSION } from '../store/records.js';

const QUEUE = 'timers';
const CANARY = 'canary';
const JOBS_PER_CALL = 200;
/** Jobs are added and removed in rounds this far apart, so a timer that is stopped at once never costs one. */
const ROUND_MS = 20;
/** A job that is due this soon is left to fire. */
const IMMINENT_MS = 1000;
const CONCURRENCY = 32;
/** A job that was running when the relay died is rerun after about this long. Its local timer has fired by then. */
const STALLED_MS = 5000;
/** A worker that has been idle this long is given a canary job, and as long again to run it. */
const CANARY_MS = 5000;

export interface TimerJob {
  /** The key of the machine. */
  machine: string;
  timer: string;
  generation: string;
}

/** `due` is by the monotonic clock. */
export type DelayedJob = TimerJob & { due: number };

export interface JobListener {
  onJob(job: TimerJob): void;
  /** Redis has answered, at start-up or after an outage, and may lack any job. */
  onConnected(): void;
}

/** Timers as BullMQ delayed jobs. Each has a local timer beside it, so a call that fails here is only logged. */
export class TimerJobs {
  readonly #server: RedisTarget;
  readonly #prefix: string;
  readonly #listener: JobListener;
  readonly #log: Logger;
  readonly #producer: RedisClient;
  readonly #watch: NodeJS.Timeout;
  /** By generation. One call is in flight at a time, since BullMQ needs kilobytes for each job that it is adding. */
  readonly #unsent = new Map<string, DelayedJob>();
  /** The generations whose jobs are to be removed. */
  #unwanted: string[] = [];
  #sending = false;
  #queue: Queue | undefined;
  #consumer: { worker: Worker; connection: RedisClient } | undefined;
  /** What the worker has done since the last check. */
  #progress: 'worked' | 'idle' | 'awaits-canary' = 'idle';

  /** Called when a worker that had stopped is replaced. */
  onRebuilt: () => void = () => {};

  constructor(target: RedisTarget, prefix: string, listener: JobListener, log: Logger, canaryMs = CANARY_MS) {
    this.#server = target.holding(prefix);
    this.#prefix = prefix;
    this.#listener = listener;
    this.#log = log;
    this.#producer = connectRedis(this.#server, 'commands', log.child({}, { level: 'silent' }));
    this.#producer.on('ready', () => {
      this.#queue ??= this.#openQueue();
      if (!this.#consumer) this.#startWorker();
      this.#progress = 'idle';
      listener.onConnected();
    });
    this.#watch = setInterval(() => this.#checkWorker(), canaryMs);
  }

  /** Adding a job that exists does nothing. */
  add(jobs: DelayedJob[]): void {
    if (this.#producer.status !== 'ready') return;
    for (const job of jobs) if (this.#unsent.size < SITE_LIMITS.unsentJobs) this.#unsent.set(job.generation, job);
    if (!this.#sending) this.#try((queue) => this.#send(queue));
  }

  /** Only tidies up: a job that fires all the same is known by its generation. */
  remove(generation: string, due: number): void {
    if (this.#unsent.delete(generation) || due - performance.now() < IMMINENT_MS) return;
    if (this.#producer.status !== 'ready') return;
    if (this.#unwanted.length < SITE_LIMITS.unsentJobs) this.#unwanted.push(generation);
    if (!this.#sending) this.#try((queue) => this.#send(queue));
  }

  async close(): Promise<void> {
    const queue = this.#queue;
    this.#queue = undefined;
    this.#unsent.clear();
    this.#unwanted = [];
    clearInterval(this.#watch);
    this.#producer.removeAllListeners('ready');
    await Promise.allSettled([this.#stopWorker(), queue?.close()]);
    this.#producer.disconnect();
  }

  async #send(queue: Queue): Promise<void> {
    this.#sending = true;
    await sleep(ROUND_MS);
    while (this.#unsent.size > 0 || this.#unwanted.length > 0) {
      const calls: Promise<unknown>[] = this.#unwanted
        .splice(0, JOBS_PER_CALL)
        .map((each) => queue.remove(jobIdOf(each)));
      if (this.#unsent.size > 0) calls.push(queue.addBulk(this.#takeUnsent()));
      gatherWrites(this.#producer);
      const isBehind = this.#unsent.size > 0 || this.#unwanted.length > 0;
      await Promise.all([
        ...calls.map((call) => call.catch((error) => this.#note(error))),
        isBehind || sleep(ROUND_MS),
      ]);
    }
    this.#sending = false;
  }

  #takeUnsent(): Parameters<Queue['addBulk']>[0] {
    const bulk = [];
    for (const { machine, timer, generation, due } of this.#unsent.values()) {
      this.#unsent.delete(generation);
      const opts = { jobId: jobIdOf(generation), delay: Math.max(0, Math.ceil(due - performance.now())) };
      const data = { v: FORMAT_VERSION, machine, timer, generation };
      if (bulk.push({ name: timer, data, opts }) === JOBS_PER_CALL) break;
    }
    return bulk;
  }

  #openQueue(): Queue {
    return new Queue(QUEUE, {
      connection: this.#producer,
      prefix: this.#prefix,
      streams: { events: { maxLen: 100 } },
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
    }).on('error', (error) => this.#note(error));
  }

  #startWorker(): void {
    const connection = connectRedis(this.#server, 'blocking', this.#log.child({}, { level: 'silent' }));
    const work = async ({ name, data }: Job<TimerJob>): Promise<void> => {
      this.#progress = 'worked';
      if (name !== CANARY) this.#listener.onJob(data);
    };
    const worker = new Worker<TimerJob>(QUEUE, work, {
      connection,
      prefix: this.#prefix,
      concurrency: CONCURRENCY,
      lockDuration: STALLED_MS,
      stalledInterval: STALLED_MS,
      runRetryDelay: 500,
    }).on('error', (error) => this.#note(error));
    this.#consumer = { worker, connection };
  }

  async #stopWorker(): Promise<void> {
    const consumer = this.#consumer;
    this.#consumer = undefined;
    await consumer?.worker.close(true).catch((error: unknown) => this.#note(error));
    consumer?.connection.disconnect();
  }

  /** After a reconnect a BullMQ worker can look alive and take no job. Only a job that is run shows otherwise. */
  #checkWorker(): void {
    const progress = this.#progress;
    this.#progress = 'idle';
    if (progress === 'worked' || !this.#queue || this.#producer.status !== 'ready') return;
    if (progress === 'awaits-canary') {
      this.#log.warn('The timer worker has stopped taking jobs; replacing it');
      void this.#stopWorker();
      this.#startWorker();
      this.onRebuilt();
      return;
    }
    this.#try(async (queue) => {
      await queue.add(CANARY, { v: FORMAT_VERSION }, { delay: 1 });
      if (this.#progress === 'idle') this.#progress = 'awaits-canary';
    });
  }

  #try(call: (queue: Queue) => Promise<unknown>): void {
    if (this.#queue && this.#producer.status === 'ready') call(this.#queue).catch((error) => this.#note(error));
  }

  #note(error: unknown): void {
    this.#log.debug({ cause: String(error) }, 'A timer job failed');
  }
}

/** BullMQ refuses an ID that is all digits or has a colon. */
function jobIdOf(generation: string): string {
  return `t${generation}`;
}
