import type { CallControlMessage } from '../monp/messages.js';
import type { CallEvent } from './events.js';
import type { GroupSettings, TrafficClass } from './settings.js';
import type { ConfigurableTimer, Timer } from './timers.js';

/** All that a machine knows of the world. */
export interface Context {
  /** Milliseconds since 1970-01-01 UTC. */
  now: number;
  /** Uniform in [0, 1). */
  random: () => number;
  settings: GroupSettings;
}

export type FloorRole = 'originating' | 'terminating';

/** Starting a running timer restarts it, opening open media moves it, and stopping or closing twice is harmless. */
export type Effect =
  | { type: 'send'; message: CallControlMessage; packetPriority: number }
  | { type: 'startTimer'; timer: Timer; ms: number }
  | { type: 'stopTimer'; timer: Timer }
  | { type: 'openMedia'; sdp: string; role: FloorRole }
  | { type: 'closeMedia' }
  | { type: 'event'; event: CallEvent };

/** Why a user's action did nothing. */
export interface Refusal {
  code: 'wrong-state';
  message: string;
}

export interface Outcome<State> {
  state: State;
  effects: Effect[];
  refusal?: Refusal;
}

export interface Machine<State, Input> {
  /** The state of a machine that does not exist. `step` returns this very object when there is nothing to keep. */
  idle: State;
  step(state: State, input: Input, context: Context): Outcome<State>;
}

export interface Sender {
  address: string;
  /** The datagram came from another relay, so it is no sign that a radio is there. */
  isRelay: boolean;
}

export interface Received<Message> {
  type: 'received';
  message: Message;
  sender: Sender;
}

export interface Expired {
  type: 'expired';
  timer: Timer;
}

/** Collects the effects of one step, so that a handler reads like its clause and returns only the next state. */
export class Step implements Context {
  readonly now: number;
  readonly random: () => number;
  readonly settings: GroupSettings;
  readonly #effects: Effect[] = [];
  #refusal: Refusal | undefined;

  constructor({ now, random, settings }: Context) {
    this.now = now;
    this.random = random;
    this.settings = settings;
  }

  /** The time as MONP carries it. */
  get utcSeconds(): number {
    return Math.floor(this.now / 1000);
  }

  /** A call identifier or priority identifier: uniform in 0..65535. */
  drawId(): number {
    return Math.floor(this.random() * 65_536);
  }

  send(message: CallControlMessage, trafficClass: TrafficClass): void {
    this.#effects.push({ type: 'send', message, packetPriority: this.settings.packetPriorities[trafficClass] });
  }

  /** Starts a timer with its configured value. */
  start(timer: ConfigurableTimer): void {
    this.startFor(timer, this.settings.timers[timer]);
  }

  /** Starts a timer with a calculated value. One whose time has already passed expires at once. */
  startFor(timer: Timer, ms: number): void {
    this.#effects.push({ type: 'startTimer', timer, ms: Math.max(0, Math.floor(ms)) });
  }

  stop(...timers: Timer[]): void {
    for (const timer of timers) this.#effects.push({ type: 'stopTimer', timer });
  }

  /** Establishes the media session and starts floor control in that role. */
  openMedia(sdp: string, role: FloorRole): void {
    this.#effects.push({ type: 'openMedia', sdp, role });
  }

  /** Releases the media session and stops floor control. */
  closeMedia(): void {
    this.#effects.push({ type: 'closeMedia' });
  }

  report(event: CallEvent): void {
    this.#effects.push({ type: 'event', event });
  }

  /** Turns down a user's action, leaving the state as it is. */
  refuse<State>(state: State, message: string): State {
    this.#refusal = { code: 'wrong-state', message };
    return state;
  }

  finish<State>(state: State): Outcome<State> {
    return { state, effects: this.#effects, refusal: this.#refusal };
  }
}
