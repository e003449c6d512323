import type { FloorMessage } from './messages.js';
import { stepFloor } from './participant.js';
import type { FloorTimer } from './settings.js';
import { type FloorContext, type FloorEvent, type FloorInput, type FloorState, NO_FLOOR } from './state.js';
import { type Trace, traceOfFloor } from './trace.js';

/** A clock, real or virtual, and a way to reach the others and the user. */
export interface FloorHost {
  context(): FloorContext;
  /** Returns what cancels the task. */
  schedule(ms: number, task: () => void): () => void;
  send(message: FloorMessage): void;
  report(event: FloorEvent): void;
  trace?(trace: Trace): void;
}

/** Holds one participant's state, and carries out its effects through a host. */
export class FloorControl {
  readonly #host: FloorHost;
  readonly #timers = new Map<FloorTimer, () => void>();
  readonly #unreported: FloorEvent[] = [];
  #state = NO_FLOOR;

  constructor(host: FloorHost) {
    this.#host = host;
  }

  get state(): FloorState {
    return this.#state;
  }

  /** Answers whether the RTP packet that was the input is to be played. */
  step(input: FloorInput): boolean {
    const outcome = stepFloor(this.#state, input, this.#host.context());
    const { state, effects } = outcome;
    const trace = traceOfFloor(this.#state, input, outcome);
    if (trace) this.#host.trace?.(trace);
    this.#state = state;
    for (const effect of effects) {
      if (effect.type === 'send') this.#host.send(effect.message);
      else if (effect.type === 'event') this.#unreported.push(effect.event);
      else if (effect.type === 'startTimer') this.#start(effect.timer, effect.ms);
      else if (effect.type === 'stopTimer') this.#stop(effect.timer);
    }
    // Last and from one list, because the user may answer an event with another step.
    for (let event = this.#unreported.shift(); event; event = this.#unreported.shift()) this.#host.report(event);
    return effects.some(({ type }) => type === 'play');
  }

  #start(timer: FloorTimer, ms: number): void {
    this.#stop(timer);
    const cancel = this.#host.schedule(ms, () => {
      this.#timers.delete(timer);
      this.step({ type: 'expired', timer });
    });
    this.#timers.set(timer, cancel);
  }

  #stop(timer: FloorTimer): void {
    this.#timers.get(timer)?.();
    this.#timers.delete(timer);
  }
}
