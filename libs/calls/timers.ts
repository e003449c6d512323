import type { Profile } from '../monp/messages.js';
import type { Service } from './carrier.js';

const SECOND = 1000;

/** Milliseconds for a timer, sends for a counter. */
export interface Range {
  purpose: string;
  default: number;
  min: number;
  max: number;
}

/** Where TS 24.379 states no maximum, a timer may run for as long as a 16-bit count of seconds. */
function timer(purpose: string, initial: number, max = 65_535 * SECOND, min = 1): Range {
  return { purpose, default: initial, min, max };
}

function counter(purpose: string, initial: number): Range {
  return { purpose, default: initial, min: 1, max: 255 };
}

/** Annex B.3. TFG2, TFG6, TFG13 and TFG14 are calculated; what is set here is the value that they start from. */
const STANDARD_TIMERS = {
  // B.3.1.1
  TFG1: timer('wait for call announcement', 150),
  TFG2: timer('refresh interval of the calls that this client starts', 10 * SECOND, 65_535, SECOND),
  TFG3: timer('call probe retransmission', 40),
  TFG4: timer('waiting for the user', 30 * SECOND, 60 * SECOND),
  TFG5: timer('not present incoming call announcements', 30 * SECOND),
  TFG6: timer('longest group call', 65_535 * SECOND),
  // B.3.1.2
  TFG11: timer('emergency end retransmission', SECOND),
  TFG12: timer('imminent peril end retransmission', SECOND),
  TFG13: timer('implicit downgrade of an emergency', 255 * SECOND),
  TFG14: { ...timer('implicit downgrade of an imminent peril', 255 * SECOND), min: SECOND },
  // B.3.3
  TFB1: timer('longest broadcast', 300 * SECOND, 600 * SECOND),
  TFB2: timer('broadcast retransmission', 3 * SECOND, 10 * SECOND),
  TFB3: timer('waiting for the user', 30 * SECOND, 60 * SECOND),
  // B.3.2
  TFP1: timer('private call request retransmission', 40),
  TFP2: timer('ringing', 30 * SECOND, 60 * SECOND),
  TFP3: timer('private call release retransmission', 40),
  TFP4: timer('private call accept retransmission', 40),
  TFP5: timer('longest private call', 255 * SECOND),
  TFP6: timer('emergency private call cancel retransmission', 40),
  TFP7: timer('ignoring the same call ID', SECOND),
  TFP8: timer('implicit downgrade of an emergency private call', 180 * SECOND),
  TFP9: timer('waiting for a manual answer', 30 * SECOND, 60 * SECOND),
  // B.3.4
  TFE1: timer('lifetime of a heard alert', 30 * SECOND, 60 * SECOND),
  TFE2: timer('emergency alert retransmission', 5 * SECOND, 10 * SECOND),
  // TS 24.282 F.3.1
  TFS1: timer('short data message retransmission', 40, 10 * SECOND),
  TFS2: timer('short data notification retransmission', 40, 10 * SECOND),
  TFS3: timer('wait to report delivery and reading together', 120, 10 * SECOND),
};

export type ConfigurableTimer = keyof typeof STANDARD_TIMERS;

export const TIMERS: Record<Profile, Record<ConfigurableTimer, Range>> = {
  standard: STANDARD_TIMERS,
  'rel13-draft': {
    ...STANDARD_TIMERS,
    TFG13: timer('implicit downgrade of either priority', 600 * SECOND),
    TFG14: timer('longest wait before GROUP CALL PRIORITY ENDED', 83, SECOND - 1),
    TFP5: timer('longest private call', 300 * SECOND, 600 * SECOND),
  },
};

/** TS 24.281 annex B.3 gives MCVideo the timers and values of `standard`, less three. The draft lacks two. */
export function hasTimer(
  { profile, service }: { profile: Profile; service: Service },
  name: ConfigurableTimer,
): boolean {
  if (name === 'TFP6') return service === 'mcptt';
  return (name !== 'TFP8' && name !== 'TFP9') || (service === 'mcptt' && profile === 'standard');
}

/** Annex C.2. A limit of N means N sends in all. */
export const COUNTERS = {
  // C.2.1
  CFG11: counter('sends of GROUP CALL EMERGENCY END', 5),
  CFG12: counter('sends of GROUP CALL IMMINENT PERIL END', 5),
  // C.2.2
  CFP1: counter('sends of PRIVATE CALL SETUP REQUEST', 3),
  CFP3: counter('sends of PRIVATE CALL RELEASE', 3),
  CFP4: counter('sends of PRIVATE CALL ACCEPT', 3),
  CFP6: counter('sends of PRIVATE EMERGENCY CALL CANCEL', 3),
  // TS 24.282 G.3.1
  CFS1: counter('sends of SDS OFF-NETWORK MESSAGE', 5),
  CFS2: counter('sends of SDS OFF-NETWORK NOTIFICATION', 5),
};

export type Counter = keyof typeof COUNTERS;

/**
 * The timers of the specification, and three that it lacks: CORRECTION is `standard`'s counterpart of the draft's TFG14,
 * SILENCE takes a relay out of a call that no radio is in, and FORGET drops a relay's memory of a lapsed alert.
 */
export type Timer = ConfigurableTimer | 'CORRECTION' | 'SILENCE' | 'FORGET';

/** The random wait of 10.2.2.4.1.1.2 is at most this, so that one client answers and the others hear it first. */
export const LONGEST_BACKOFF = SECOND / 12;

export function defaultsOf<Name extends string>(table: Record<Name, Range>): Record<Name, number> {
  const entries = Object.entries<Range>(table).map(([name, range]) => [name, range.default]);
  return Object.fromEntries(entries);
}
