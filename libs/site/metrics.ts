import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';

export class SiteMetrics {
  readonly registry = new Registry();
  readonly expiries: Counter<'source'>;
  readonly demoted: Counter;
  readonly droppedEmergencies: Counter;
  readonly workerRebuilds: Counter;
  readonly bursts: Counter<'talker'>;
  readonly unloggedBursts: Counter;
  readonly keptBursts: Counter<'outcome'>;
  readonly frames: Counter<'direction'>;
  readonly droppedFrames: Counter<'reason'>;
  readonly presses: Counter;
  readonly lateness: Histogram;
  readonly #prefix: string;

  /** Every name begins with `prefix`. */
  constructor(prefix: string) {
    this.#prefix = prefix;
    this.expiries = this.counter('timer_expiries_total', 'Timer expiries, by what fired first', 'source');
    this.demoted = this.counter('events_demoted_total', 'Urgent events that are shed like routine ones');
    this.droppedEmergencies = this.counter('emergencies_dropped_total', 'Past emergencies that will raise no alarm');
    this.workerRebuilds = this.counter('timer_worker_rebuilds_total', 'Timer workers replaced for being idle');
    this.bursts = this.counter('voice_bursts_total', 'Talk bursts heard or sent', 'talker');
    this.unloggedBursts = this.counter('voice_bursts_unlogged_total', 'Bursts past the limit on talk events');
    this.keptBursts = this.counter('voice_kept_bursts_total', 'Bursts kept for upload, and their fate', 'outcome');
    this.frames = this.counter('voice_frames_total', 'Frames passed on live', 'direction');
    this.droppedFrames = this.counter('voice_frames_dropped_total', 'Frames not passed on live', 'reason');
    this.presses = this.counter('voice_presses_total', "The control room's presses, by how they ended", 'outcome');
    this.lateness = new Histogram({
      name: `${prefix}_timer_lateness_seconds`,
      help: 'How long after its deadline a timer fired',
      buckets: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1],
      registers: [this.registry],
    });
    collectDefaultMetrics({ register: this.registry });
  }

  /** A value that is read at each scrape. */
  gauge(name: string, help: string, read: () => number | boolean | Promise<number>): void {
    const gauge: Gauge = new Gauge({
      name: `${this.#prefix}_${name}`,
      help,
      registers: [this.registry],
      collect: async () => gauge.set(Number(await read())),
    });
  }

  /** A state that is read at each scrape: one series is 1, and the others 0. */
  oneOf(name: string, help: string, label: string, states: readonly string[], read: () => string): void {
    const gauge: Gauge = new Gauge({
      name: `${this.#prefix}_${name}`,
      help,
      labelNames: [label],
      registers: [this.registry],
      collect: () => {
        for (const state of states) gauge.set({ [label]: state }, Number(state === read()));
      },
    });
  }

  protected counter<Label extends string>(name: string, help: string, ...labelNames: Label[]): Counter<Label> {
    return new Counter({ name: `${this.#prefix}_${name}`, help, labelNames, registers: [this.registry] });
  }
}
