import { EventEmitter } from 'node:events';
import type { Clock } from '../clock.js';
import type { SiteMetrics } from '../metrics.js';
import type { DelayedJob, JobListener, TimerJob, TimerJobs } from './jobs.js';

/** A delayed job can be 100 ms late, which is too much for a timer shorter than this. */
const SHORT_MS = 1000;
/** From a second up the job does the work, and the local timer, this much later, covers a Redis outage. */
const BACKSTOP_MS = 200;
/** Jobs follow the wall clock in whole milliseconds; one that seems this early is on time. */
const CLOCK_SLACK_MS = 2;
/** No timer is longer. */
const LONGEST_MS = 65_535_000;

interface StoredTimer {
  /** By the site's steady clock. */
  deadline: number;
  /** What it was started with, in milliseconds. The first release did not store it. */
  length?: number;
  /** Names the timer's BullMQ job. A job of any other generation is ignored. */
  generation: string;
}

export type StoredTimers = Record<string, StoredTimer>;

interface Running extends StoredTimer {
  key: string;
  timer: string;
  /** The deadline by the monotonic clock, which is the one that counts while the process lives. */
  due: number;
  /** When its job fires: earlier than `due` if the timer was pushed back since. */
  jobDue: number;
  local?: NodeJS.Timeout;
}

export interface TimersOptions {
  epoch: string;
  clock: Clock;
  metrics: SiteMetrics;
}

/** Runs each timer as a delayed job and a local timer side by side. The first to fire wins. `key` names a timer's machine. */
export class Timers extends EventEmitter<{ expired: [key: string, timer: string] }> implements JobListener {
  readonly #options: TimersOptions;
  readonly #running = new Map<string, Map<string, Running>>();
  #generations = 0;
  #jobs: TimerJobs | undefined;

  constructor(options: TimersOptions) {
    super();
    this.#options = options;
  }

  useJobs(jobs: TimerJobs): void {
    this.#jobs = jobs;
  }

  /** Answers whether the timer was running, and has only been pushed back. */
  start(key: string, timer: string, ms: number): boolean {
    const before = this.#running.get(key)?.get(timer);
    const due = performance.now() + ms;
    // Replacing a job costs many commits, so a timer that is only pushed back keeps its job and re-arms when that fires.
    if (before && before.jobDue <= due) {
      const isLater = before.due <= due;
      before.due = due;
      before.length = ms;
      before.deadline = this.#options.clock.now() + ms;
      if (!isLater || ms < SHORT_MS) this.#setLocal(before, ms);
      return isLater;
    }
    if (before) this.#cancel(before);
    const running = this.#arm(key, timer, ms, this.#nextGeneration());
    this.#jobs?.add([jobOf(running)]);
    return false;
  }

  stop(key: string, timer: string): void {
    const running = this.#running.get(key)?.get(timer);
    if (running) this.#cancel(running);
  }

  stored(key: string): StoredTimers {
    const stored: StoredTimers = {};
    for (const { timer, deadline, length, generation } of this.#running.get(key)?.values() ?? []) {
      stored[timer] = { deadline, length, generation };
    }
    return stored;
  }

  /**
   * Resumes the timers of a stored machine; `onConnected` then rebuilds their jobs. Overdue ones fire latest first,
   * so that a call which fell silent while the relay was down is left before it can be announced.
   */
  restore(key: string, timers: StoredTimers): void {
    const latestFirst = Object.entries(timers).sort(([, a], [, b]) => b.deadline - a.deadline);
    for (const [timer, { deadline, length = LONGEST_MS, generation }] of latestFirst) {
      this.#arm(key, timer, Math.min(Math.max(0, deadline - this.#options.clock.now()), length), generation);
    }
  }

  onConnected(): void {
    this.#jobs?.add(this.#all().map(jobOf));
  }

  onJob({ machine, timer, generation }: TimerJob): void {
    const running = this.#running.get(machine)?.get(timer);
    if (running?.generation !== generation) return;
    if (running.due - performance.now() <= CLOCK_SLACK_MS) {
      this.#fire(running, 'job');
      return;
    }
    running.generation = this.#nextGeneration();
    running.jobDue = running.due;
    this.#jobs?.add([jobOf(running)]);
  }

  /** Stops the local timers only: the next run takes up the jobs and the stored deadlines. */
  close(): void {
    for (const { local } of this.#all()) clearTimeout(local);
    this.#running.clear();
  }

  #arm(key: string, timer: string, ms: number, generation: string): Running {
    const due = performance.now() + ms;
    const running: Running = {
      key,
      timer,
      deadline: this.#options.clock.now() + ms,
      length: ms,
      generation,
      due,
      jobDue: due,
    };
    this.#running.set(key, (this.#running.get(key) ?? new Map<string, Running>()).set(timer, running));
    this.#setLocal(running, ms);
    return running;
  }

  #setLocal(running: Running, ms: number): void {
    const { due } = running;
    const onTime = (): void => {
      const wasPushedBack = running.due > due && running.due > performance.now();
      if (wasPushedBack) this.#setLocal(running, running.due - performance.now());
      else this.#fire(running, 'local');
    };
    clearTimeout(running.local);
    running.local = setTimeout(onTime, ms < SHORT_MS || !this.#jobs ? ms : ms + BACKSTOP_MS);
  }

  #fire(running: Running, source: 'job' | 'local'): void {
    const { metrics } = this.#options;
    this.#forget(running);
    metrics.expiries.inc({ source });
    metrics.lateness.observe(Math.max(0, performance.now() - running.due) / 1000);
    this.emit('expired', running.key, running.timer);
  }

  #cancel(running: Running): void {
    this.#forget(running);
    this.#jobs?.remove(running.generation, running.jobDue);
  }

  #forget({ key, timer, local }: Running): void {
    clearTimeout(local);
    const timers = this.#running.get(key);
    timers?.delete(timer);
    if (timers?.size === 0) this.#running.delete(key);
  }

  #all(): Running[] {
    return [...this.#running.values()].flatMap((timers) => [...timers.values()]);
  }

  #nextGeneration(): string {
    return `${this.#options.epoch}-${++this.#generations}`;
  }
}

function jobOf({ key, timer, generation, jobDue }: Running): DelayedJob {
  return { machine: key, timer, generation, due: jobDue };
}
