import { asRefused, type Refused } from '../refusal.js';
import type { Replica } from '../replica.js';

type Job = () => Promise<void>;

/**
 * Repeats a replica's jobs, each at its own pace so that a long one delays no other. While any fails, the replica is
 * not ready; once that has lasted `stallMs`, it is an outage, of which control rooms are told.
 */
export class Upkeep {
  readonly #replica: Replica;
  readonly #setReady: (obstacle: Refused | undefined) => void;
  readonly #failures = new Map<Job, Refused>();
  readonly #timers = new Map<Job, NodeJS.Timeout>();
  #obstacle: Refused | undefined;
  #grace: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(replica: Replica, setReady: (obstacle: Refused | undefined) => void) {
    this.#replica = replica;
    this.#setReady = setReady;
  }

  /** Settles when each job has run once. */
  async start(jobs: Job[]): Promise<void> {
    await Promise.all(jobs.map((job) => this.#run(job)));
    this.#setReady(this.#obstacle);
  }

  close(): void {
    this.#closed = true;
    for (const timer of [this.#grace, ...this.#timers.values()]) clearTimeout(timer);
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
    this.#judge();
    this.#timers.set(
      job,
      setTimeout(() => this.#run(job), limits.upkeepMs),
    );
  }

  #judge(): void {
    const { log, limits, warnings } = this.#replica;
    const [obstacle] = this.#failures.values();
    if (obstacle?.message === this.#obstacle?.message) return;
    this.#obstacle = obstacle;
    this.#setReady(obstacle);
    if (obstacle) {
      log.warn(`not ready: ${obstacle.message}`);
      this.#grace ??= setInterval(() => warnings.setOutage(this.#obstacle?.message), limits.stallMs);
    } else {
      log.info('ready again');
      clearInterval(this.#grace);
      this.#grace = undefined;
      warnings.setOutage(undefined);
    }
  }
}
