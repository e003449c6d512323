import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';

export class RelayMetrics {
  readonly registry = new Registry();

  readonly received = this.#counter('datagrams_received_total', 'Datagrams taken from the air', 'type');
  readonly sent = this.#counter('datagrams_sent_total', 'Datagrams put on air', 'type');
  readonly dropped = this.#counter('datagrams_dropped_total', 'Datagrams that no machine saw', 'reason');
  readonly expiries = this.#counter('timer_expiries_total', 'Timer expiries, by what fired first', 'source');
  readonly demoted = this.#counter('events_demoted_total', 'Urgent events that are shed like routine ones');
  readonly droppedEmergencies = this.#counter('emergencies_dropped_total', 'Past emergencies that will raise no alarm');
  readonly workerRebuilds = this.#counter('timer_worker_rebuilds_total', 'Timer workers replaced for being idle');
  readonly bursts = this.#counter('voice_bursts_total', 'Talk bursts heard or sent', 'talker');
  readonly unloggedBursts = this.#counter('voice_bursts_unlogged_total', 'Bursts past the limit on talk events');
  readonly keptBursts = this.#counter('voice_kept_bursts_total', 'Bursts kept for upload, and their fate', 'outcome');
  readonly frames = this.#counter('voice_frames_total', 'Frames passed on live', 'direction');
  readonly droppedFrames = this.#counter('voice_frames_dropped_total', 'Frames not passed on live', 'reason');
  readonly lostPackets = this.#counter('voice_packets_lost_total', 'RTP packets missing from the bursts heard');
  readonly presses = this.#counter('voice_presses_total', "The control room's presses, by how they ended", 'outcome');
  readonly mediaProblems = this.#counter('voice_problems_total', 'Times that a call was left without voice', 'code');
  readonly lateness = new Histogram({
    name: 'monp_relay_timer_lateness_seconds',
    help: 'How long after its deadline a timer fired',
    buckets: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1],
    registers: [this.registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }

  /** A value that is read at each scrape. */
  gauge(name: string, help: string, read: () => number | boolean | Promise<number>): void {
    const gauge: Gauge = new Gauge({
      name: `monp_relay_${name}`,
      help,
      registers: [this.registry],
      collect: async () => gauge.set(Number(await read())),
    });
  }

  /** A state that is read at each scrape: one series is 1, and the others 0. */
  oneOf(name: string, help: string, label: string, states: readonly string[], read: () => string): void {
    const gauge: Gauge = new Gauge({
      name: `monp_relay_${name}`,
      help,
      labelNames: [label],
      registers: [this.registry],
      collect: () => {
        for (const state of states) gauge.set({ [label]: state }, Number(state === read()));
      },
    });
  }

  #counter<Label extends string>(name: string, help: string, ...labelNames: Label[]): Counter<Label> {
    return new Counter({ name: `monp_relay_${name}`, help, labelNames, registers: [this.registry] });
  }
}
