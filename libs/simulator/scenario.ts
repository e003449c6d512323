/** A situation for a few radios, and what should come of it. Times are milliseconds from the start. */
import type { Service } from '../calls/carrier.js';
import type { ConfigurableTimer, Counter } from '../calls/timers.js';
import type { Profile } from '../monp/messages.js';

interface RadioOptions {
  userAck: boolean;
  confirmMode: boolean;
  /** How far this radio's clock is ahead of true time. */
  clockSkewMs: number;
}

/** What the air does to each message on its way to each listener. */
export interface AirQuality {
  /** The chance that it does not arrive. */
  loss: number;
  /** The chance that it arrives twice. */
  duplication: number;
  /** It is late by up to this much, so that a later message can overtake it. */
  jitterMs: number;
}

export const CLEAN_AIR: AirQuality = { loss: 0, duplication: 0, jitterMs: 0 };

export const GROUP_CALL_TYPES = {
  basic: 'BASIC_GROUP_CALL',
  emergency: 'EMERGENCY_GROUP_CALL',
  imminentPeril: 'IMMINENT_PERIL_GROUP_CALL',
} as const;

export const PRIVATE_CALL_TYPES = { basic: 'PRIVATE_CALL', emergency: 'EMERGENCY_PRIVATE_CALL' } as const;

export const COMMENCEMENT_MODES = { automatic: 'AUTOMATIC', manual: 'MANUAL' } as const;

export const PLAIN_ACTIONS = [
  'acceptGroupCall',
  'rejectGroupCall',
  'releaseGroupCall',
  'downgradeGroupCall',
  'startBroadcast',
  'acceptBroadcast',
  'rejectBroadcast',
  'releaseBroadcast',
  'acceptPrivateCall',
  'rejectPrivateCall',
  'releasePrivateCall',
  'upgradePrivateCall',
  'downgradePrivateCall',
  'raiseAlert',
  'cancelAlert',
] as const;

export type UserStep = { radio: string } & (
  | { do: (typeof PLAIN_ACTIONS)[number] }
  | { do: 'pressPtt'; priority: number; queue: boolean }
  | { do: 'releasePtt' }
  | { do: 'sendMessage'; text: string; to?: string; askDelivery: boolean }
  | { do: 'startGroupCall' | 'upgradeGroupCall'; callType: keyof typeof GROUP_CALL_TYPES }
  | {
      do: 'startPrivateCall';
      to: string;
      commencement: keyof typeof COMMENCEMENT_MODES;
      callType: keyof typeof PRIVATE_CALL_TYPES;
    }
);

type AirStep = { do: 'partition'; sets: string[][] } | { do: 'heal' } | ({ do: 'setAir' } & AirQuality);

export type Step = UserStep | AirStep;

/** The states of each machine, by the names of TS 24.379 and TS 24.380. */
export const STATES = {
  group: ['S1', 'S2', 'S3', 'S4', 'S5', 'S6', 'S7'],
  groupType: ['T0', 'T1', 'T2', 'T3'],
  broadcast: ['B1', 'B2', 'B3', 'B4'],
  private: ['P0', 'P1', 'P2', 'P3', 'P4', 'P5'],
  privateType: ['Q0', 'Q1', 'Q2'],
  alert: ['E1', 'E2'],
  floor: ['startStop', 'silence', 'noPermission', 'hasPermission', 'pendingRequest', 'pendingGranted', 'queued'],
} as const;

export type StateKey = keyof typeof STATES;
export const STATE_KEYS = Object.keys(STATES) as StateKey[];
export type RadioStates = { [Key in StateKey]: (typeof STATES)[Key][number] };

export type StateExpectation = { at: number; radio: string } & Partial<RadioStates>;

export interface SameCallExpectation {
  at: number;
  sameCall: string[];
}

/** Both times and both counts are inclusive. */
export interface SentExpectation {
  radio: string;
  sent: string;
  from?: number;
  to?: number;
  min?: number;
  max?: number;
}

/** How many text messages a radio has shown its user. */
export interface MessagesExpectation {
  at: number;
  radio: string;
  messages: number;
}

export type Expectation = StateExpectation | MessagesExpectation | SameCallExpectation | SentExpectation;

/** The first `count` messages of a type that one radio sends reach nobody. */
interface Drop {
  from: string;
  type: string;
  count: number;
}

/** A `count` from here up means every message. */
export const DROP_ALL = 1000;

interface ScenarioSettings {
  maxDurationMs?: number;
  emergencyCancelMs?: number;
  imminentPerilCancelMs?: number;
  privateMaxDurationMs?: number;
  timers: Partial<Record<ConfigurableTimer | Counter, number>>;
}

/** The world before anything happens in it. */
export interface Setup extends AirQuality {
  profile: Profile;
  service: Service;
  radios: Record<string, RadioOptions>;
  settings: ScenarioSettings;
  drop: Drop[];
  /** The radios run floor control. Otherwise they only signal. */
  voice?: boolean;
}

export interface Scenario extends Setup {
  name?: string;
  about?: string;
  steps: (Step & { at: number })[];
  until: number;
  expect: Expectation[];
}
