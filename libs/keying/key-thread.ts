import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import type { Logger } from '../logging/logger.js';
import { FairQueue } from './fair-queue.js';
import type { Jobs } from './jobs.js';

/** The last of so many forgeries is already too late for its caller. */
export const MAX_WAITING_JOBS = 64;

/** Whom a job is for, which decides its place in the queue. */
export interface JobOrigin {
  source: string;
  urgent: boolean;
}

interface Job {
  name: keyof Jobs;
  values: unknown[];
  settle(result: unknown): void;
}

/** Keeps the arithmetic of SAKKE and ECCSI off the thread that runs 40 ms timers. */
export class KeyThread {
  readonly #log: Logger;
  readonly #queue = new FairQueue<Job>(MAX_WAITING_JOBS);
  #worker: Worker | undefined;
  #running: Job | undefined;
  #closed = false;

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Never rejects. Undefined if the job lost its place in the queue, or the thread ended. */
  run<Name extends keyof Jobs>(
    { source, urgent }: JobOrigin,
    name: Name,
    ...values: Parameters<Jobs[Name]>
  ): Promise<ReturnType<Jobs[Name]> | undefined> {
    return new Promise((settle) => {
      this.#queue.add({ name, values, settle }, source, urgent)?.settle(undefined);
      this.#next();
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#worker?.terminate();
  }

  #next(): void {
    while (!this.#running) {
      const job = this.#queue.take();
      if (!job) return;
      try {
        if (!this.#closed) this.#start(job);
      } catch (error) {
        this.#log.error({ err: error }, 'The key thread cannot start');
      }
      if (!this.#running) job.settle(undefined);
    }
  }

  #start(job: Job): void {
    this.#worker ??= new Worker(createRequire(import.meta.url).resolve('#key-thread'))
      .on('message', (result) => this.#finish(result))
      // The text of an error in the arithmetic might quote a key.
      .on('error', ({ name, code }: NodeJS.ErrnoException) =>
        this.#log.error({ cause: code ?? name }, 'The key thread failed'),
      )
      .on('exit', () => {
        this.#worker = undefined;
        this.#finish(undefined);
      });
    this.#worker.postMessage({ name: job.name, values: job.values });
    this.#running = job;
  }

  #finish(result: unknown): void {
    this.#running?.settle(result);
    this.#running = undefined;
    this.#next();
  }
}
