import { asRefused, type Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import type { Warnings } from './warnings.js';

type Job = () => Promise<void>;

/**
 * Repeats a replica's jobs, each at its own pace so that a long one delays no other. While any fails, the replica is
 * not ready; once that has lasted `stallMs`, it is an outage, of which control rooms are told.
 */
export class PeriodicJobs {
  readonly #replica: Replica;
  readonly #warnings: Warnings;
  readonly #setReady: (notReady: Refused | undefined) => void;
  readonly #failures = new Map<Job, Refused>();
  readonly #timers = new Map<Job, NodeJS.Timeout>();
  #notReady: Refused | undefined;
  #outageTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(replica: Replica, warnings: Warnings, setReady: (notReady: Refused | undefined) => void) {
    this.#replica = replica;
    this.#warnings = warnings;
    this.#setReady = setReady;
  }

  /** Settles when each job has run once. */
  async start(jobs: Job[]): Promise<void> {
    await Promise.all(jobs.map((job) => this.#run(job)));
    this.#setReady(this.#notReady);
  }

  close(): void {
    this.#closed = true;
    for (const timer of [this.#outageTimer, ...this.#timers.values()]) clearTimeout(timer);
  }

  async #run(job: Job): Promise<void> {
    const { log, limits } = this.#replica;
    try {
      await job();
      this.#failures.delete(job);
    } catch (error) {
      this.#failures.set(job, asRefused(error, log));
    }
    if (this.#closed) return;
    this.#updateReadiness();
    this.#timers.set(
      job,
      setTimeout(() => this.#run(job), limits.jobIntervalMs),
    );
  }

  #updateReadiness(): void {
    const { log, limits } = this.#replica;
    const [notReady] = this.#failures.values();
    if (notReady?.message === this.#notReady?.message) return;
    this.#notReady = notReady;
    this.#setReady(notReady);
    if (notReady) {
      log.warn(`not ready: ${notReady.message}`);
      this.#outageTimer ??= setInterval(() => this.#warnings.setOutage(this.#notReady?.message), limits.stallMs);
    } else {
      log.info('ready again');
      clearInterval(this.#outageTimer);
      this.#outageTimer = undefined;
      this.#warnings.setOutage(undefined);
    }
  }
}
