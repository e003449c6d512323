import type { CallControlMessage } from '../monp/messages.js';
import type { CallEvent } from './events.js';
import type { GroupSettings } from './settings.js';
import type { Timer } from './timers.js';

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
}

/** `none`: media flow without floor control. */
export type FloorRole = 'originating' | 'terminating' | 'none';

/**
 * Starting a running timer restarts it, and stopping or closing twice is harmless. Opening open media moves it, and
 * starts floor control afresh in the new role.
 * Timers and media belong to the machine that names them. `to` is a group's or a peer's IP address.
 * A message is sent in the client's own service, unless it is `inMcdata`.
 */
export type Effect =
  | { type: 'send'; message: CallControlMessage; to: string; packetPriority: number; inMcdata?: true }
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
  /** The clauses of TS 24.379 that were followed. */
  clauses?: string[];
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
