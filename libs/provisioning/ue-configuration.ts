/** The off-network timers and counters of a UE initial configuration document: TS 24.484 clause 7.2. */
import { COUNTERS, type ConfigurableTimer, type Counter, TIMERS } from '../calls/timers.js';
import { type Mistake, sameIgnoringCase } from '../config/tree.js';
import { readingFile, report, shortened } from '../config/user-file.js';
import { readXmlFile, type XmlElement } from '../config/xml.js';
import type { Profile } from '../monp/messages.js';
import { checkTimers, type TimerValues } from './protocol-values.js';

const ROOT = 'mcptt-UE-initial-configuration';

/** An element holds a bare integer. A timer that is in neither list has no known unit. */
const IN_MILLISECONDS = 'TFG1 TFG3 TFP1 TFP3 TFP4 TFP6'.split(' ');
const IN_SECONDS = 'TFG4 TFG5 TFG13 TFG14 TFP2 TFP5 TFP7 TFB1 TFB2 TFB3 TFE1 TFE2'.split(' ');

export interface UeConfiguration {
  readonly file: string;
  /** The elements that name one of our timers or counters, as typed. */
  readonly elements: ReadonlyMap<string, { text: string; line: number }>;
  /** The names of the others. */
  readonly unread: readonly string[];
}

export interface Tuning {
  /** Milliseconds. */
  timers: TimerValues;
  counters: Partial<Record<Counter, number>>;
}

/** Throws a ConfigError. The values are judged when they are applied, since only then is it known which ones count. */
export function readUeConfiguration(file: string): UeConfiguration {
  const mistake = (line: number | undefined, message: string, ...path: string[]): Mistake => ({
    origin: { source: file, line },
    path,
    message,
  });
  const root = readingFile(() => readXmlFile(file));
  if ('mistake' in root) throw report([mistake(root.line, root.mistake)]);
  if (!sameIgnoringCase(root.name, ROOT)) {
    throw report([mistake(root.line, `expected <${ROOT}> as the root element, got <${shortened(root.name)}>`)]);
  }
  const tables = childrenNamed(root, 'off-network').flatMap((parent) => childrenNamed(parent, 'Timers', 'Counters'));
  if (tables.length === 0) {
    throw report([mistake(root.line, 'expected <off-network> with <Timers> or <Counters> in it, got neither')]);
  }

  const elements = new Map<string, XmlElement>();
  const unread = new Set<string>();
  const mistakes: Mistake[] = [];
  for (const element of tables.flatMap(({ children }) => children)) {
    const name = element.name.toUpperCase();
    const first = elements.get(name);
    // A client calculates TFG2 from the call's refresh interval (TS 24.379 clause 10.2.2.4.1.1).
    if (name === 'TFG2' || !(isTimer(name) || isCounter(name))) unread.add(element.name);
    else if (!first) elements.set(name, element);
    else if (first.text !== element.text) {
      mistakes.push(mistake(element.line, `line ${first.line} gives another value; remove one of the two`, name));
    }
  }
  if (mistakes.length > 0) throw report(mistakes);
  return { file, elements, unread: [...unread] };
}

/**
 * Lays `overrides` over the document, for a client of one profile. An element that is overridden is not judged, which
 * is how a user settles one whose unit is unknown. One that is refused is left out of the result.
 */
export function applyUeConfiguration(
  { file, elements }: UeConfiguration,
  profile: Profile,
  overrides: Tuning = { timers: {}, counters: {} },
): Tuning & { mistakes: Mistake[] } {
  const timers = { ...overrides.timers };
  const counters = { ...overrides.counters };
  const mistakes: Mistake[] = [];
  const refuse = (name: string, cause: string, fix = 'correct it, or set it'): void => {
    const message = `${cause}; ${fix} under \`${isTimer(name) ? 'timers' : 'counters'}:\` in the YAML configuration`;
    mistakes.push({ origin: { source: file, line: elements.get(name)?.line }, path: [name], message });
  };

  const taken = new Set<ConfigurableTimer>();
  for (const [name, { text }] of elements) {
    // The draft's TFG14 is another timer, which no element sets.
    if (name in timers || name in counters || (name === 'TFG14' && profile !== 'standard')) continue;
    const value = Number(text);
    if (!/^\+?\d{1,9}$/.test(text)) refuse(name, `expected a whole number with no unit, got "${shortened(text)}"`);
    else if (isCounter(name)) {
      const { min, max } = COUNTERS[name];
      if (value >= min && value <= max) counters[name] = value;
      else refuse(name, `expected ${min} to ${max}, got ${value}`);
    } else if (isTimer(name) && (IN_SECONDS.includes(name) || IN_MILLISECONDS.includes(name))) {
      timers[name] = IN_SECONDS.includes(name) ? value * 1000 : value;
      taken.add(name);
    } else {
      const fix = `to say which, write "${name}: ${value}ms" or "${name}: ${value}s"`;
      refuse(name, `the unit is ambiguous: ${value} may be milliseconds or seconds`, fix);
    }
  }

  for (const { timer, message } of checkTimers(timers, profile)) {
    if (!taken.has(timer)) continue;
    const unit = IN_SECONDS.includes(timer) ? 'seconds' : 'milliseconds';
    refuse(timer, `${message}, got ${elements.get(timer)?.text} ${unit}`);
    delete timers[timer];
  }
  return { timers, counters, mistakes };
}

function childrenNamed({ children }: XmlElement, ...names: string[]): XmlElement[] {
  return children.filter((child) => names.some((name) => sameIgnoringCase(child.name, name)));
}

function isTimer(name: string): name is ConfigurableTimer {
  return Object.hasOwn(TIMERS.standard, name);
}

function isCounter(name: string): name is Counter {
  return Object.hasOwn(COUNTERS, name);
}
