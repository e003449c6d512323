import { Queue, Worker } from 'bullmq';
import type { Timer } from '../../../libs/calls/timers.js';
import type { Logger } from '../../../libs/logging/logger.js';
import { connectRedis, type RedisClient, type RedisTarget } from '../../../libs/redis/connection.js';
import { FORMAT_VERSION } from '../store/records.js';

const QUEUE = 'timers';
const JOBS_PER_CALL = 500;
const CONCURRENCY = 32;
/** A job that was running when the relay died is rerun after about this long. Its local timer has fired by then. */
const STALLED_MS = 5000;

export interface TimerJob {
  /** The key of the machine. */
  machine: string;
  timer: Timer;
  generation: string;
}

export type DelayedJob = TimerJob & { delay: number };

export interface JobListener {
  onJob(job: TimerJob): void;
  /** Redis has answered, at start-up or after an outage, and may lack any job. */
  onConnected(): void;
}

/** Timers as BullMQ delayed jobs. Each has a local timer beside it, so a call that fails here is only logged. */
export class TimerJobs {
  readonly #producer: RedisClient;
  readonly #consumer: RedisClient;
  readonly #log: Logger;
  #running: { queue: Queue; worker: Worker } | undefined;

  constructor(target: RedisTarget, prefix: string, listener: JobListener, log: Logger) {
    this.#log = log;
    const server = target.holding(prefix);
    this.#producer = connectRedis(server, 'commands', log.child({}, { level: 'silent' }));
    this.#consumer = connectRedis(server, 'blocking', log.child({}, { level: 'silent' }));
    this.#producer.on('ready', () => {
      this.#running ??= this.#start(prefix, listener);
      listener.onConnected();
    });
  }

  /** Adding a job that exists does nothing. */
  add(jobs: DelayedJob[]): void {
    for (let start = 0; start < jobs.length; start += JOBS_PER_CALL) {
      const bulk = jobs.slice(start, start + JOBS_PER_CALL).map(({ delay, ...job }) => ({
        name: job.timer,
        data: { v: FORMAT_VERSION, ...job },
        opts: { jobId: jobIdOf(job.generation), delay },
      }));
      this.#try((queue) => queue.addBulk(bulk));
    }
  }

  /** Only tidies up: a job that fires all the same is known by its generation. */
  remove(generation: string): void {
    this.#try((queue) => queue.remove(jobIdOf(generation)));
  }

  async close(): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    this.#producer.removeAllListeners('ready');
    await Promise.allSettled([running?.worker.close(true), running?.queue.close()]);
    this.#producer.disconnect();
    this.#consumer.disconnect();
  }

  #start(prefix: string, listener: JobListener): { queue: Queue; worker: Worker } {
    const queue = new Queue(QUEUE, {
      connection: this.#producer,
      prefix,
      streams: { events: { maxLen: 100 } },
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
    });
    const worker = new Worker<TimerJob>(QUEUE, async ({ data }) => listener.onJob(data), {
      connection: this.#consumer,
      prefix,
      concurrency: CONCURRENCY,
      lockDuration: STALLED_MS,
      stalledInterval: STALLED_MS,
      runRetryDelay: 500,
    });
    queue.on('error', (error) => this.#note(error));
    worker.on('error', (error) => this.#note(error));
    return { queue, worker };
  }

  #try(call: (queue: Queue) => Promise<unknown>): void {
    if (this.#running && this.#producer.status === 'ready')
      call(this.#running.queue).catch((error) => this.#note(error));
  }

  #note(error: unknown): void {
    this.#log.debug({ cause: String(error) }, 'A timer job failed');
  }
}

/** BullMQ refuses an ID that is all digits or has a colon. */
function jobIdOf(generation: string): string {
  return `t${generation}`;
}
