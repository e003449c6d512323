/** What the radios saw and what the control room was told. Times are milliseconds since 1970, by one clock. */

export type Action = 'raiseAlert' | 'cancelAlert' | 'startCall' | 'raisePriority' | 'endPriority';

/** One thing that a radio did. No action is taken twice on one subject. */
export interface Operation {
  relayId: string;
  /** The user of an alert, or the group of a call. */
  subject: string;
  action: Action;
  sentAt: number;
  /** When the radio heard the relay's answer, or gave up. */
  settledAt: number;
  /** One that was not acknowledged may or may not have happened. */
  acknowledged: boolean;
}

/** A relay was killed while degraded. What it did from `since` until `killedAt` is outside the promise. */
export interface UnsafeKill {
  relayId: string;
  since: number;
  killedAt: number;
}

/** As the HTTP API gives it. */
export interface LoggedEvent {
  id: string;
  relayId: string;
  groupId: string;
  userId: string;
  [kind: string]: unknown;
}

export interface History {
  operations: Operation[];
  unsafeKills: UnsafeKill[];
  log: LoggedEvent[];
  /** What a subscriber got that resumed from its last cursor whenever its stream broke. */
  stream: LoggedEvent[];
  alerts: { relayId: string; userId: string }[];
  calls: { relayId: string; groupId: string; callType: string }[];
}
