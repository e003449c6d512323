import { keyOfMachine, type MachineId } from '../../../libs/calls/station.js';
import type { Timer } from '../../../libs/calls/timers.js';
import type { RelayMetrics } from '../metrics.js';
import type { StoredTimer, StoredTimers } from '../store/records.js';
import type { DelayedJob, JobListener, TimerJob, TimerJobs } from './jobs.js';

/** A delayed job can be 100 ms late, which is too much for a timer shorter than this. */
const SHORT_MS = 1000;
/** From a second up the job does the work, and the local timer, this much later, covers a Redis outage. */
const BACKSTOP_MS = 200;
/** Jobs follow the wall clock in whole milliseconds; one that seems this early is on time. */
const CLOCK_SLACK_MS = 2;
/** No timer is longer, so a stored deadline further off means that the wall clock was set back. */
const LONGEST_MS = 65_535_000;

interface Running extends StoredTimer {
  machine: MachineId;
  key: string;
  timer: Timer;
  /** The deadline by the monotonic clock, which is the one that counts while the process lives. */
  due: number;
  /** When its job fires: earlier than `due` if the timer was pushed back since. */
  jobDue: number;
  local: NodeJS.Timeout;
}

export interface TimersOptions {
  epoch: string;
  metrics: RelayMetrics;
  onExpiry: (machine: MachineId, timer: Timer) => void;
}

/** Runs each timer as a delayed job and a local timer side by side. The first to fire wins. */
export class Timers implements JobListener {
  readonly #options: TimersOptions;
  readonly #running = new Map<string, Map<Timer, Running>>();
  #generations = 0;
  #jobs: TimerJobs | undefined;

  constructor(options: TimersOptions) {
    this.#options = options;
  }

  useJobs(jobs: TimerJobs): void {
    this.#jobs = jobs;
  }

  start(machine: MachineId, timer: Timer, ms: number): void {
    const key = keyOfMachine(machine);
    const before = this.#running.get(key)?.get(timer);
    // Replacing a job costs many commits, so a timer that is only pushed back keeps its job and re-arms when that fires.
    if (before && before.jobDue <= performance.now() + ms) {
      clearTimeout(before.local);
      this.#arm(machine, timer, ms, before.generation).jobDue = before.jobDue;
      return;
    }
    if (before) this.#cancel(before);
    const running = this.#arm(machine, timer, ms, this.#nextGeneration());
    this.#jobs?.add([jobOf(running)]);
  }

  stop(key: string, timer: Timer): void {
    const running = this.#running.get(key)?.get(timer);
    if (running) this.#cancel(running);
  }

  stored(key: string): StoredTimers {
    const running = [...(this.#running.get(key)?.values() ?? [])];
    return Object.fromEntries(running.map(({ timer, deadline, generation }) => [timer, { deadline, generation }]));
  }

  /**
   * Resumes the timers of a stored machine; `onConnected` then rebuilds their jobs. Overdue ones fire latest first,
   * so that a call which fell silent while the relay was down is left before it can be announced.
   */
  restore(machine: MachineId, timers: StoredTimers): void {
    const stored = Object.entries(timers) as [Timer, StoredTimer][];
    for (const [timer, { deadline, generation }] of stored.sort(([, a], [, b]) => b.deadline - a.deadline)) {
      this.#arm(machine, timer, Math.min(Math.max(0, deadline - Date.now()), LONGEST_MS), generation);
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

  #arm({ kind, groupId, subject }: MachineId, timer: Timer, ms: number, generation: string): Running {
    const machine = { kind, groupId, subject };
    const key = keyOfMachine(machine);
    const due = performance.now() + ms;
    const local = setTimeout(() => this.#fire(running, 'local'), ms < SHORT_MS || !this.#jobs ? ms : ms + BACKSTOP_MS);
    const running: Running = { machine, key, timer, deadline: Date.now() + ms, generation, due, jobDue: due, local };
    this.#running.set(key, (this.#running.get(key) ?? new Map<Timer, Running>()).set(timer, running));
    return running;
  }

  #fire(running: Running, source: 'job' | 'local'): void {
    const { metrics, onExpiry } = this.#options;
    this.#forget(running);
    metrics.expiries.inc({ source });
    metrics.lateness.observe(Math.max(0, performance.now() - running.due) / 1000);
    onExpiry(running.machine, running.timer);
  }

  #cancel(running: Running): void {
    this.#forget(running);
    if (running.jobDue - performance.now() >= SHORT_MS) this.#jobs?.remove(running.generation);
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
  return { machine: key, timer, generation, delay: Math.max(0, Math.ceil(jobDue - performance.now())) };
}
