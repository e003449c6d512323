/** The configuration keys that tune the protocol, and their checks against the limits of TS 24.379 and TS 24.380. */
import { z } from 'zod';
import { DEFAULT_PACKET_PRIORITIES, type TrafficClass } from '../calls/settings.js';
import { COUNTERS, type ConfigurableTimer, TIMERS } from '../calls/timers.js';
import { duration, formatDuration } from '../config/values.js';
import { LARGEST_FLOOR_COUNTERS, LONGEST_FLOOR_TIMERS } from '../floor/settings.js';
import type { Profile } from '../monp/messages.js';

export type TimerValues = Partial<Record<ConfigurableTimer, number>>;

export interface TimerMistake {
  timer: ConfigurableTimer;
  message: string;
}

function namesOf<Name extends string>(table: Record<Name, unknown>): Name[] {
  return Object.keys(table) as Name[];
}

/** An object in which each name may be given, and no other. */
function someOf<Name extends string>(
  names: Name[],
  value: (name: Name) => z.ZodType<number>,
): z.ZodType<Partial<Record<Name, number>>> {
  const shape = Object.fromEntries(names.map((name) => [name, value(name).optional()]));
  const schema: z.ZodType = z.strictObject(shape).prefault({});
  return schema as z.ZodType<Partial<Record<Name, number>>>;
}

export interface Bounds {
  min: number;
  max: number;
}

const FLOOR_MAXIMA: Record<string, number> = { ...LONGEST_FLOOR_TIMERS, ...LARGEST_FLOOR_COUNTERS };

/** What a timer or counter may be in every one of these profiles. */
export function boundsOf(name: string, profiles: readonly Profile[]): Bounds {
  const ranges = profiles.map((profile) => {
    const ofCalls: Record<string, Bounds> = name.startsWith('C') ? COUNTERS : TIMERS[profile];
    return ofCalls[name] ?? { min: 1, max: FLOOR_MAXIMA[name] ?? 1 };
  });
  return { min: Math.max(...ranges.map(({ min }) => min)), max: Math.min(...ranges.map(({ max }) => max)) };
}

/** Whether a timer or counter is one of floor control, which is configured in the same table as those of calls. */
export function isOfFloor(name: string): boolean {
  return Object.hasOwn(FLOOR_MAXIMA, name);
}

export function isOfPrivateCalls(name: string): boolean {
  return /^[TC]FP/.test(name);
}

export const timerValues = someOf([...namesOf(TIMERS.standard), ...namesOf(LONGEST_FLOOR_TIMERS)], (name) => {
  if (!isOfFloor(name)) return duration;
  const { min, max } = boundsOf(name, ['standard']);
  return duration.refine((ms) => ms >= min && ms <= max, `expected ${formatDuration(min)} to ${formatDuration(max)}`);
});

export const counterValues = someOf([...namesOf(COUNTERS), ...namesOf(LARGEST_FLOOR_COUNTERS)], (name) => {
  const { min, max } = boundsOf(name, ['standard']);
  return z.int().min(min).max(max);
});

export const packetPriorityValues = someOf<TrafficClass>(namesOf(DEFAULT_PACKET_PRIORITIES), () =>
  z.int().min(1).max(8),
);

/** A timer's range depends on the profile, so it can be checked only once that is known. */
export function checkTimers(values: TimerValues, profile: Profile): TimerMistake[] {
  const ranges = TIMERS[profile];
  const mistakes = namesOf(ranges).flatMap((timer) => {
    const { min, max, purpose, default: initial } = ranges[timer];
    const value = values[timer] ?? initial;
    if (value >= min && value <= max) return [];
    const meaning = TIMERS.standard[timer] === TIMERS['rel13-draft'][timer] ? purpose : `in ${profile}: ${purpose}`;
    return [{ timer, message: `expected ${formatDuration(min)} to ${formatDuration(max)} (${meaning})` }];
  });
  const { TFE1 = ranges.TFE1.default, TFE2 = ranges.TFE2.default } = values;
  if (TFE1 > TFE2 || mistakes.some(({ timer }) => timer === 'TFE2')) return mistakes;
  const why = 'or an alert would lapse between two of its repeats';
  return [
    ...mistakes,
    values.TFE1 === undefined
      ? { timer: 'TFE2', message: `expected less than TFE1 (${formatDuration(TFE1)}), ${why}` }
      : { timer: 'TFE1', message: `expected more than TFE2 (${formatDuration(TFE2)}), ${why}` },
  ];
}
