/** What the radios saw and what the control room was told. Times are milliseconds since 1970, by one clock. */

export type Action =
  | 'raiseAlert'
  | 'cancelAlert'
  | 'startCall'
  | 'raisePriority'
  | 'endPriority'
  | 'callPrivately'
  | 'callForHelp'
  | 'hangUp'
  | 'commandAlert';

/** One thing that a radio did, or that the control room had a relay do. No action is taken twice on one subject. */
export interface Operation {
  relayId: string;
  /** The user of a radio's alert or a private call, or the group of a call or of the control room's alert. */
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
  commandHandled?: { idempotencyKey: string; refusal?: object };
  [kind: string]: unknown;
}

export interface Alarm {
  id: string;
  revision: number;
  kind: string;
  groupId: string;
  userId: string;
  fromControlRoom: boolean;
  onAir: string;
  handling: string;
  reason: string;
  relays: { relayId: string }[];
}

/** One command, with all its tries. */
export interface Command {
  key: string;
  action: 'raiseAlert' | 'takeAlarm' | 'closeAlarm';
  relayId: string;
  /** The group, or the alarm's ID. */
  target: string;
  verdict: 'done' | 'refused' | 'unknown';
}

export interface History {
  operations: Operation[];
  commands: Command[];
  unsafeKills: UnsafeKill[];
  log: LoggedEvent[];
  /** What a subscriber got that resumed from its last cursor whenever its stream broke. */
  stream: LoggedEvent[];
  alarms: Alarm[];
  alerts: { relayId: string; userId: string; groupId: string; fromControlRoom: boolean }[];
  privateCalls: { relayId: string; userId: string }[];
  calls: { relayId: string; groupId: string; callType: string }[];
}

export const subjectOf = ({ relayId, subject }: Operation) => `${relayId} ${subject}`;

export function alarmIn({ alarmOpened, alarmChanged, alarmTaken, alarmClosed }: LoggedEvent): Alarm | undefined {
  return ((alarmOpened ?? alarmChanged ?? alarmTaken ?? alarmClosed) as { alarm: Alarm } | undefined)?.alarm;
}
