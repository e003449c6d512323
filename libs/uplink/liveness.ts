/** What an end assumes until the other has agreed to a period. */
export const DEFAULT_HEARTBEAT_MS = 2000;
/** The periods that a relay may ask for. */
export const HEARTBEAT_RANGE_MS = { least: 500, most: 5 * 60_000 };
/** A peer is given up after so many periods without a sign of life. */
const PATIENCE = 4;
const LONGEST_OPENING_MS = 30_000;

export interface Pace {
  heartbeatMs: number;
  silenceMs: number;
}

export function paceOf(heartbeatMs = DEFAULT_HEARTBEAT_MS): Pace {
  return { heartbeatMs, silenceMs: PATIENCE * heartbeatMs };
}

/** Until the welcome: long enough for a slow handshake, but a try that is lost in a partition must not delay the next. */
export function openingPace(heartbeatMs = DEFAULT_HEARTBEAT_MS): Pace {
  return paceOf(Math.min(Math.max(heartbeatMs, DEFAULT_HEARTBEAT_MS), LONGEST_OPENING_MS / PATIENCE));
}

export interface LivenessHost {
  /** It is time to send a heartbeat. */
  beat(): void;
  onSilence(): void;
}

/** One end's two timers on a stream: when to show that it is alive, and when to give the other end up. */
export class Liveness {
  readonly #host: LivenessHost;
  #timers: { heartbeat: NodeJS.Timeout; silence: NodeJS.Timeout } | undefined;

  constructor(pace: Pace, host: LivenessHost) {
    this.#host = host;
    this.#start(pace);
  }

  /** Starts both timers afresh, unless it has been stopped. */
  setPace(pace: Pace): void {
    if (!this.#timers) return;
    this.stop();
    this.#start(pace);
  }

  readonly heard = (): void => {
    this.#timers?.silence.refresh();
  };

  stop(): void {
    clearInterval(this.#timers?.heartbeat);
    clearTimeout(this.#timers?.silence);
    this.#timers = undefined;
  }

  #start({ heartbeatMs, silenceMs }: Pace): void {
    this.#timers = {
      heartbeat: setInterval(() => this.#host.beat(), heartbeatMs),
      silence: setTimeout(() => this.#host.onSilence(), silenceMs),
    };
  }
}
