/** Measures timers and counters from the times at which a message is repeated. */
import { COUNTERS, defaultsOf, TIMERS } from '../../../libs/calls/timers.js';
import type { FloorMessage } from '../../../libs/floor/messages.js';
import { floorSettings } from '../../../libs/floor/settings.js';
import type { CallControlMessage } from '../../../libs/monp/messages.js';
import { follow } from './notebook.js';
import { Samples } from './tally.js';

// biome-ignore format: a table
const QUANTITIES = {
  TFG1:          ['wait',     'from the first probe to announcing a new call'],
  TFG2:          ['stated',   'refresh interval that a call states'],
  announcements: ['wait',     'between announcements, at random around TFG2'],
  TFG3:          ['wait',     'between probes'],
  probes:        ['count',    'probes before a new call'],
  TFG11:         ['wait',     'between EMERGENCY ENDs'],
  CFG11:         ['count',    'sends of EMERGENCY END'],
  TFG12:         ['wait',     'between IMMINENT PERIL ENDs'],
  CFG12:         ['count',    'sends of IMMINENT PERIL END'],
  TFB2:          ['wait',     'between repeats of a broadcast'],
  TFE2:          ['wait',     'between repeats of an alert'],
  TFP1:          ['wait',     'between private set-up requests'],
  CFP1:          ['count',    'sends of an unanswered set-up request'],
  TFP3:          ['wait',     'between private releases'],
  CFP3:          ['count',    'sends of an unanswered release'],
  TFP4:          ['wait',     'between private accepts'],
  CFP4:          ['count',    'sends of an unanswered accept'],
  TFP6:          ['wait',     'between private emergency cancels'],
  CFP6:          ['count',    'sends of an unanswered emergency cancel'],
  T201:          ['wait',     'between floor requests'],
  C201:          ['count',    'floor requests before taking a free floor'],
} as const;

export type Quantity = keyof typeof QUANTITIES;
type MessageType = CallControlMessage['type'] | FloorMessage['type'];

interface Series {
  timer: Quantity;
  counter?: Quantity;
  /** Milliseconds after which the same message begins another series. */
  longestGap: number;
  /** The sender's own message that shows that the series ran out. Without one, silence shows it. */
  endsIn?: MessageType;
  whole?: Quantity;
}

const SERIES: Partial<Record<MessageType, Series>> = {
  GROUP_CALL_PROBE: {
    timer: 'TFG3',
    counter: 'probes',
    longestGap: 2000,
    endsIn: 'GROUP_CALL_ANNOUNCEMENT',
    whole: 'TFG1',
  },
  GROUP_CALL_EMERGENCY_END: { timer: 'TFG11', counter: 'CFG11', longestGap: 70_000 },
  GROUP_CALL_IMMINENT_PERIL_END: { timer: 'TFG12', counter: 'CFG12', longestGap: 70_000 },
  GROUP_CALL_BROADCAST: { timer: 'TFB2', longestGap: 70_000 },
  GROUP_EMERGENCY_ALERT: { timer: 'TFE2', longestGap: 70_000 },
  PRIVATE_CALL_SETUP_REQUEST: { timer: 'TFP1', counter: 'CFP1', longestGap: 10_000 },
  PRIVATE_CALL_RELEASE: { timer: 'TFP3', counter: 'CFP3', longestGap: 10_000 },
  PRIVATE_CALL_ACCEPT: { timer: 'TFP4', counter: 'CFP4', longestGap: 10_000 },
  PRIVATE_EMERGENCY_CALL_CANCEL: { timer: 'TFP6', counter: 'CFP6', longestGap: 10_000 },
  FLOOR_REQUEST: { timer: 'T201', counter: 'C201', longestGap: 2000, endsIn: 'FLOOR_TAKEN' },
};

/** A capture on several interfaces shows one datagram again within this many milliseconds. */
const COPY_MS = 2;
/** A measured wait is clearly not the default if it is off by both of these. */
const CLEAR = { part: 0.25, ms: 15 };
const ENOUGH_SAMPLES = { stated: 1, count: 2, wait: 3 };

const { timers: floorTimers, counters: floorCounters } = floorSettings();
const DEFAULTS: Partial<Record<string, number>> = {
  ...defaultsOf(TIMERS.standard),
  ...defaultsOf(COUNTERS),
  ...floorTimers,
  ...floorCounters,
};

export interface Measurement {
  name: Quantity;
  meaning: string;
  unit: 'ms' | 'sends';
  median: number;
  samples: number;
  /** Absent if no setting has this name. */
  default?: number;
  /** `unsure`: it differs, but the samples are too few or too scattered. */
  verdict?: 'default' | 'differs' | 'unsure';
}

interface Run {
  series: Series;
  source: string;
  first: number;
  last: number;
  sends: number;
}

export class Timers {
  readonly #samples = new Map<Quantity, Samples>();
  readonly #runs = new Map<string, Run>();

  sample(name: Quantity, value: number): void {
    const samples = this.#samples.get(name) ?? new Samples();
    this.#samples.set(name, samples);
    samples.add(Math.round(value));
  }

  /**
   * A `scope` has one series at a time, which any other message in that scope ends. Returns whether this message is
   * the one that the sender's series `endsIn`.
   */
  hear(scope: string, type: MessageType, source: string, at: number | undefined): boolean {
    if (at === undefined) return false;
    const [run, series] = [this.#runs.get(scope), SERIES[type]];
    const goesOn = run?.source === source && at >= run.last && at - run.last <= run.series.longestGap;
    if (goesOn && run.series === series) {
      if (at - run.last < COPY_MS) return false;
      this.sample(series.timer, at - run.last);
      follow(this.#runs, scope, { ...run, last: at, sends: run.sends + 1 });
      return false;
    }
    const ranOut = goesOn && run.series.endsIn === type;
    if (ranOut && run.series.counter) this.sample(run.series.counter, run.sends);
    if (ranOut && run.series.whole) this.sample(run.series.whole, at - run.first);
    if (run) this.#countIfSilent(run, at);
    if (series) follow(this.#runs, scope, { series, source, first: at, last: at, sends: 1 });
    else this.#runs.delete(scope);
    return ranOut;
  }

  /** `end` is when the listening stopped. */
  finish(end: number): Measurement[] {
    for (const run of this.#runs.values()) this.#countIfSilent(run, end);
    this.#runs.clear();
    return (Object.keys(QUANTITIES) as Quantity[]).flatMap((name) => {
      const samples = this.#samples.get(name);
      return samples ? measurementOf(name, samples) : [];
    });
  }

  /** A series that was answered, or cut off by the end of the capture, says nothing of its counter. */
  #countIfSilent({ series, first, last, sends }: Run, now: number): void {
    if (!series.counter || series.endsIn || sends < 2) return;
    if (now - last > (2 * (last - first)) / (sends - 1)) this.sample(series.counter, sends);
  }
}

function measurementOf(name: Quantity, samples: Samples): Measurement {
  const [kind, meaning] = QUANTITIES[name];
  const { median = 0, count } = samples;
  const measured = { name, meaning, unit: kind === 'count' ? 'sends' : 'ms', median, samples: count } as const;
  const usual = DEFAULTS[name];
  if (usual === undefined) return measured;
  const differs = Math.abs(median - usual) > (kind === 'wait' ? Math.max(CLEAR.ms, usual * CLEAR.part) : 0);
  const agreeing = samples.near(kind === 'wait' ? CLEAR.part / 2 : 0);
  const isSure = agreeing >= ENOUGH_SAMPLES[kind] && agreeing >= (count * 2) / 3;
  return { ...measured, default: usual, verdict: differs ? (isSure ? 'differs' : 'unsure') : 'default' };
}
