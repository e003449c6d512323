import type { CallControlMessage } from '../monp/messages.js';
import { allows, PERMISSIONS, type Permission } from './authorisation.js';
import type { CallEvent } from './events.js';
import type { Context, Effect, FloorRole, Outcome, Refusal } from './machine.js';
import type { ClientSettings, GroupSettings, TrafficClass } from './settings.js';
import type { ConfigurableTimer, Timer } from './timers.js';

/** Collects the effects of one step, so that a handler reads like its clause and returns only the next state. */
export class BaseStep<Settings extends ClientSettings> implements Context<Settings> {
  readonly now: number;
  readonly utcOffset: number;
  readonly random: () => number;
  readonly settings: Settings;
  readonly inEmergency: boolean;
  readonly uplinkUp: boolean;
  readonly #effects: Effect[] = [];
  readonly #clauses: string[] = [];
  #refusal: Refusal | undefined;

  constructor({ now, utcOffset = 0, random, settings, inEmergency, uplinkUp }: Context<Settings>) {
    this.now = now;
    this.utcOffset = utcOffset;
    this.random = random;
    this.settings = settings;
    this.inEmergency = inEmergency;
    this.uplinkUp = uplinkUp;
  }

  /** Cites the clause that a handler follows, for the transition log and the state diagrams. */
  per(...clauses: string[]): this {
    this.#clauses.push(...clauses);
    return this;
  }

  /** The time as MONP carries it. */
  get utcSeconds(): number {
    return Math.floor((this.now + this.utcOffset) / 1000);
  }

  /** A call identifier or priority identifier: uniform in 0..65535. */
  drawId(): number {
    return Math.floor(this.random() * 65_536);
  }

  sendTo(to: string, message: CallControlMessage, trafficClass: TrafficClass, inMcdata?: true): void {
    const packetPriority = this.settings.packetPriorities[trafficClass];
    this.#effects.push({ type: 'send', message, to, packetPriority, ...(inMcdata && { inMcdata }) });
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
    return { state, effects: this.#effects, refusal: this.#refusal, clauses: this.#clauses };
  }
}

/** A step of a machine that belongs to a group. */
export class Step extends BaseStep<GroupSettings> {
  send(message: CallControlMessage, trafficClass: TrafficClass, inMcdata?: true): void {
    this.sendTo(this.settings.groupAddress, message, trafficClass, inMcdata);
  }
}
