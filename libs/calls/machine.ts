import type { CallControlMessage } from '../monp/messages.js';
import type { Scene } from '../relaying/bridge/scene.js';
import { allows, PERMISSIONS, type Permission } from './authorisation.js';
import type { CallEvent } from './events.js';
import type { Keying } from './private/protection.js';
import type { ClientSettings, GroupSettings, TrafficClass } from './settings.js';
import type { ConfigurableTimer, Timer } from './timers.js';

/** All that a machine knows of the world. */
export interface Context<Settings = GroupSettings> {
  /** Milliseconds since 1970-01-01. */
  now: number;
  /** What a relay adds to `now` to get UTC, which only the times that go on air need. */
  utcOffset?: number;
  /** Uniform in [0, 1). */
  random: () => number;
  settings: Settings;
  /** The user's own alert is raised: on this group, or for a private call on any. */
  inEmergency: boolean;
  /** A relay can reach its dispatcher. */
  uplinkUp: boolean;
  /** The other scenes, for a relay on a bridged group. */
  elsewhere?: readonly Scene[];
}

/** `none`: media flow without floor control. */
export type FloorRole = 'originating' | 'terminating' | 'none';

/**
 * Starting a running timer restarts it, opening open media moves it, and stopping or closing twice is harmless.
 * Timers and media belong to the machine that names them. `to` is a group's or a peer's IP address.
 */
export type Effect =
  | { type: 'send'; message: CallControlMessage; to: string; packetPriority: number }
  | { type: 'startTimer'; timer: Timer; ms: number }
  | { type: 'stopTimer'; timer: Timer }
  | { type: 'openMedia'; sdp: string; role: FloorRole }
  | { type: 'moveMedia'; sdp: string }
  | { type: 'closeMedia' }
  | { type: 'event'; event: CallEvent };

/** Why a user's action did nothing. */
export interface Refusal {
  code: 'wrong-state' | 'not-authorised' | 'limit-reached' | 'unsupported';
  message: string;
}

export interface Outcome<State> {
  state: State;
  effects: Effect[];
  refusal?: Refusal;
}

/** The client's other machines of one kind. */
export interface Others<State> {
  count: number;
  live(): State[];
}

export interface Machine<State, Input, Settings = GroupSettings> {
  /** The state of a machine that does not exist. `step` returns this very object when there is nothing to keep. */
  idle: State;
  /** Tells a state that is live from one that is only remembered. Without it, all are live. */
  isLive?(state: State): boolean;
  step(state: State, input: Input, context: Context<Settings>, others: Others<State>): Outcome<State>;
}

export interface Sender {
  address: string;
  /** The datagram came from another relay, so it is no sign that a radio is there. */
  isRelay: boolean;
  /** What the host made of the key in a private call's request. */
  keying?: Keying;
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
export class BaseStep<Settings extends ClientSettings> implements Context<Settings> {
  readonly now: number;
  readonly utcOffset: number;
  readonly random: () => number;
  readonly settings: Settings;
  readonly inEmergency: boolean;
  readonly uplinkUp: boolean;
  readonly #effects: Effect[] = [];
  #refusal: Refusal | undefined;

  constructor({ now, utcOffset = 0, random, settings, inEmergency, uplinkUp }: Context<Settings>) {
    this.now = now;
    this.utcOffset = utcOffset;
    this.random = random;
    this.settings = settings;
    this.inEmergency = inEmergency;
    this.uplinkUp = uplinkUp;
  }

  /** The time as MONP carries it. */
  get utcSeconds(): number {
    return Math.floor((this.now + this.utcOffset) / 1000);
  }

  /** A call identifier or priority identifier: uniform in 0..65535. */
  drawId(): number {
    return Math.floor(this.random() * 65_536);
  }

  sendTo(to: string, message: CallControlMessage, trafficClass: TrafficClass): void {
    this.#effects.push({ type: 'send', message, to, packetPriority: this.settings.packetPriorities[trafficClass] });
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

  /** Moves the media session to another SDP. Floor control carries on. */
  moveMedia(sdp: string): void {
    this.#effects.push({ type: 'moveMedia', sdp });
  }

  /** Releases the media session and stops floor control. */
  closeMedia(): void {
    this.#effects.push({ type: 'closeMedia' });
  }

  report(event: CallEvent): void {
    this.#effects.push({ type: 'event', event });
  }

  /** Turns down a user's action, leaving the state as it is. */
  refuse<State>(state: State, message: string, code: Refusal['code'] = 'wrong-state'): State {
    this.#refusal = { code, message };
    return state;
  }

  /** Whether the user lacks one of these permissions, in which case the action is refused. `false` asks for none. */
  lacks(...needed: (Permission | false)[]): boolean {
    const missing = needed.find((permission) => permission && !allows(this.settings, permission));
    if (!missing) return false;
    return this.refuse(true, `not authorised: ${missing} (${PERMISSIONS[missing]}) is off`, 'not-authorised');
  }

  finish<State>(state: State): Outcome<State> {
    return { state, effects: this.#effects, refusal: this.#refusal };
  }
}

/** A step of a machine that belongs to a group. */
export class Step extends BaseStep<GroupSettings> {
  send(message: CallControlMessage, trafficClass: TrafficClass): void {
    this.sendTo(this.settings.groupAddress, message, trafficClass);
  }
}
