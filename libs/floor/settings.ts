/** TS 24.380 clauses 11.1.2 and 11.2.2, in milliseconds and in sends. The last two timers are this project's own. */
const TIMERS = {
  /** Waiting for an answer to Floor Request. */
  T201: 40,
  /** Since the talker's last RTP packet. */
  T203: 4000,
  /** Waiting for Floor Queue Position Info. */
  T204: 80,
  /** Waiting for the grantee's speech. */
  T205: 80,
  /** Talking, until the warning. */
  T206: 27_000,
  /** From the warning to the forced stop. */
  T207: 3000,
  /** Inactivity. */
  T230: 600_000,
  /** Waiting for a queued user to accept a grant. */
  T233: 3000,
  /** The longest that a request goes unanswered while somebody else talks. */
  ANSWER: 2000,
  /** Between two challenges to a second talker. */
  CONTEST: 250,
};

const COUNTERS = { C201: 3, C204: 3, C205: 4 };

/** The longest that each timer of the specification may be set to. Only T233 has a maximum there. */
export const LONGEST_FLOOR_TIMERS = {
  T201: 65_535,
  T203: 255_000,
  T204: 10_000,
  T205: 10_000,
  T206: 65_535_000,
  T207: 65_535_000,
  T230: 65_535_000,
  T233: 5000,
};

export const LARGEST_FLOOR_COUNTERS = { C201: 255, C204: 255, C205: 255 };

export type FloorTimer = keyof typeof TIMERS;

export interface FloorSettings {
  /** What this user asks with unless told otherwise: 0 to 255, the highest. */
  priority: number;
  /** 7.2.1.2: no request counts for more than the service's number of levels, or than its user's own priority. */
  priorityLevels?: number;
  userPriorities?: ReadonlyMap<string, number>;
  /** A higher priority cuts the talker off in an emergency call too, which 7.2.1.2 rules out. */
  preemptInEmergency?: boolean;
  /** QueueUsage. */
  queueing: boolean;
  /** How many users may wait while this one talks: at most 253. */
  queueCapacity: number;
  timers: Record<FloorTimer, number>;
  counters: Record<keyof typeof COUNTERS, number>;
}

export type FloorOptions = Partial<Omit<FloorSettings, 'timers' | 'counters'>> & {
  [Table in 'timers' | 'counters']?: Partial<FloorSettings[Table]>;
};

export function floorSettings(options: FloorOptions = {}): FloorSettings {
  const { priority = 0, queueing = true, queueCapacity = 8, timers, counters, ...others } = options;
  return {
    ...others,
    priority,
    queueing,
    queueCapacity,
    timers: { ...TIMERS, ...timers },
    counters: { ...COUNTERS, ...counters },
  };
}
