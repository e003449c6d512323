/** Reads a scenario from JSON or YAML. */
import { z } from 'zod';
import { SERVICES } from '../calls/carrier.js';
import { COUNTERS, TIMERS } from '../calls/timers.js';
import { type ConfigDocument, readConfigFile, resolveConfig } from '../config/load.js';
import { isEmpty, locate } from '../config/tree.js';
import { ConfigError } from '../config/user-file.js';
import { LAYOUTS } from '../monp/layouts.js';
import { PROFILES } from '../monp/messages.js';
import {
  COMMENCEMENT_MODES,
  type Expectation,
  GROUP_CALL_TYPES,
  PLAIN_ACTIONS,
  PRIVATE_CALL_TYPES,
  type Scenario,
  STATE_KEYS,
  STATES,
} from './scenario.js';

const DAY = 86_400_000;
const MAX_RADIOS = 100;
const MAX_NAME_LENGTH = 64;
const MAX_JITTER = 60_000;
/** Fifty years: a radio without a time source can be decades out, but MONP has no time before 1970. */
const MAX_SKEW = 50 * 365 * DAY;

type Path = (string | number)[];

function keyOf<Key extends string>(table: Record<Key, unknown>): z.ZodEnum<{ [K in Key]: K }> {
  return z.enum(Object.keys(table) as Key[]);
}

function milliseconds(min: number, max: number): z.ZodInt {
  const error = `expected whole milliseconds from ${min} to ${max}`;
  return z.int({ error }).min(min, error).max(max, error);
}

const time = milliseconds(0, 7 * DAY);
const timer = milliseconds(1, 7 * DAY);
const count = z.int().min(0);
const name = z.string();
const CHANCE = 'expected a chance from 0 to 1, such as 0.2';
const chance = z.number({ error: CHANCE }).min(0, CHANCE).max(1, CHANCE).default(0);
const airQuality = { loss: chance, duplication: chance, jitterMs: milliseconds(0, MAX_JITTER).default(0) };

const MESSAGE_TYPES = [
  ...LAYOUTS['rel13-draft'].byType.keys(),
  'SDS_OFF_NETWORK_MESSAGE',
  'SDS_OFF_NETWORK_NOTIFICATION',
];
const messageType = z.enum(MESSAGE_TYPES);

/** Annex B's limits do not apply, so that a radio that is set up wrongly can be simulated. Only TFG2 goes on air. */
const timers = z.strictObject({
  ...Object.fromEntries(Object.keys(TIMERS.standard).map((key) => [key, timer.optional()])),
  ...Object.fromEntries(
    Object.entries(COUNTERS).map(([key, { min, max }]) => [key, z.int().min(min).max(max).optional()]),
  ),
  TFG2: milliseconds(TIMERS.standard.TFG2.min, TIMERS.standard.TFG2.max).optional(),
});

const step = z.discriminatedUnion('do', [
  z.strictObject({
    at: time,
    radio: name,
    do: z.literal('startGroupCall'),
    callType: keyOf(GROUP_CALL_TYPES).default('basic'),
  }),
  z.strictObject({ at: time, radio: name, do: z.literal('upgradeGroupCall'), callType: keyOf(GROUP_CALL_TYPES) }),
  z.strictObject({
    at: time,
    radio: name,
    do: z.literal('startPrivateCall'),
    to: name,
    commencement: keyOf(COMMENCEMENT_MODES).default('automatic'),
    callType: keyOf(PRIVATE_CALL_TYPES).default('basic'),
  }),
  z.strictObject({ at: time, radio: name, do: z.enum(PLAIN_ACTIONS) }),
  z.strictObject({
    at: time,
    radio: name,
    do: z.literal('pressPtt'),
    priority: z.int().min(0).max(255).default(0),
    queue: z.boolean().default(true),
  }),
  z.strictObject({ at: time, radio: name, do: z.literal('releasePtt') }),
  z.strictObject({
    at: time,
    radio: name,
    do: z.literal('sendMessage'),
    text: z.string().min(1),
    to: name.optional(),
    askDelivery: z.boolean().default(false),
  }),
  z.strictObject({ at: time, do: z.literal('partition'), sets: z.array(z.array(name)).min(1).max(MAX_RADIOS) }),
  z.strictObject({ at: time, do: z.literal('heal') }),
  z.strictObject({ at: time, do: z.literal('setAir'), ...airQuality }),
]);

/** No key names the kind of an expectation, so one object has them all: a union could not say which was meant. */
const expectationKeys = z
  .strictObject({
    at: time,
    radio: name,
    group: z.enum(STATES.group),
    groupType: z.enum(STATES.groupType),
    broadcast: z.enum(STATES.broadcast),
    private: z.enum(STATES.private),
    privateType: z.enum(STATES.privateType),
    alert: z.enum(STATES.alert),
    floor: z.enum(STATES.floor),
    sameCall: z.array(name).min(1).max(MAX_RADIOS),
    messages: count,
    sent: messageType,
    from: time,
    to: time,
    min: count,
    max: count,
  })
  .partial();

const KINDS = {
  sent: { required: ['radio', 'sent'], oneOf: ['min', 'max'], optional: ['from', 'to'] },
  sameCall: { required: ['at'], oneOf: ['sameCall'], optional: [] },
  messages: { required: ['at', 'radio'], oneOf: ['messages'], optional: [] },
  states: { required: ['at', 'radio'], oneOf: STATE_KEYS, optional: [] },
};

const expectation = expectationKeys.transform((keys, context) => {
  const report = (path: Path, message: string): void => context.addIssue({ code: 'custom', path, message });
  const counts = ['sent', 'min', 'max'].some((key) => key in keys);
  const named = (['sameCall', 'messages'] as const).find((key) => key in keys);
  const { required, oneOf, optional } = KINDS[counts ? 'sent' : (named ?? 'states')];
  const allowed: string[] = [...required, ...optional, ...oneOf];
  for (const key of required) if (!(key in keys)) report([key], 'expected a value');
  if (!oneOf.some((key) => key in keys)) report([], `nothing is checked; add one of ${oneOf.join(', ')}`);
  for (const key of Object.keys(keys)) {
    if (!allowed.includes(key)) report([key], `does not belong in this expectation, which takes ${allowed.join(', ')}`);
  }
  const { from = 0, to = from, min = 0, max = min } = keys;
  if (to < from) report(['to'], `expected at least "from" (${from})`);
  if (max < min) report(['max'], `expected at least "min" (${min})`);
  return keys as Expectation;
});

const radio = z.strictObject({
  userAck: z.boolean().default(false),
  confirmMode: z.boolean().default(false),
  clockSkewMs: milliseconds(-MAX_SKEW, MAX_SKEW).default(0),
});

const scenarioFile = z
  .strictObject({
    name: z.string().optional(),
    about: z.string().optional(),
    profile: z.enum(PROFILES).default('standard'),
    service: z.enum(SERVICES).default('mcptt'),
    radios: z.record(z.string().min(1).max(MAX_NAME_LENGTH), radio),
    settings: z
      .strictObject({
        maxDurationMs: timer.optional(),
        emergencyCancelMs: timer.optional(),
        imminentPerilCancelMs: timer.optional(),
        privateMaxDurationMs: timer.optional(),
        timers: timers.prefault({}),
      })
      .prefault({}),
    ...airQuality,
    steps: z.array(step),
    drop: z.array(z.strictObject({ from: name, type: messageType, count })).default([]),
    until: time,
    expect: z.array(expectation),
  })
  .superRefine((scenario, context) => {
    for (const [path, message] of mistakesIn(scenario)) context.addIssue({ code: 'custom', path, message });
  });

/** Throws a ConfigError that has a line for each mistake. */
export function readScenario(file: string): Scenario {
  const document = readDocument(file);
  // Elsewhere a key without a value counts as left out, but `A:` is a radio with no options.
  const radios = locate(document.tree, ['radios']).node;
  for (const entry of radios?.kind === 'map' ? radios.entries : []) {
    if (isEmpty(entry.node)) entry.node = { kind: 'map', origin: entry.origin, entries: [] };
  }
  return resolveConfig(document, scenarioFile, '', {});
}

/** JSON is YAML too, but advice on YAML's syntax would mislead its author. */
function readDocument(file: string): ConfigDocument {
  try {
    return readConfigFile(file);
  } catch (error) {
    if (!(error instanceof ConfigError && /\.json$/i.test(file))) throw error;
    const advice = 'not valid JSON: check the commas, quotes and brackets, and remove any comment or code fence';
    throw new ConfigError(error.message.replace(/not valid YAML: (?!more than).*/g, advice), { cause: error });
  }
}

/** What is wrong only in the light of another key. */
function* mistakesIn(scenario: Scenario): Generator<[Path, string]> {
  const { profile, service, steps, expect, until } = scenario;
  const radios = Object.keys(scenario.radios);
  if (radios.length === 0 || radios.length > MAX_RADIOS) {
    yield [['radios'], `expected 1 to ${MAX_RADIOS} radios, got ${radios.length}`];
    return;
  }
  if (service === 'mcvideo' && profile !== 'standard') {
    yield [['service'], `expected mcptt, because ${profile} has no MCVideo carrier`];
  }
  for (const [path, named] of radiosNamedIn(scenario)) {
    if (!radios.includes(named)) yield [path, `expected one of the radios (${radios.join(', ')})`];
  }
  for (const [index, step] of steps.entries()) {
    if (step.at > until) yield [['steps', index, 'at'], `expected at most "until" (${until})`];
    if ('to' in step && step.to === step.radio)
      yield [['steps', index, 'to'], 'expected a radio other than the caller'];
  }
  for (const [index, expected] of expect.entries()) {
    const [key, at = 0] = 'at' in expected ? ['at', expected.at] : ['from', expected.from];
    if (at > until) yield [['expect', index, key], `expected at most "until" (${until})`];
  }
}

function* radiosNamedIn({ steps, drop, expect }: Scenario): Generator<[Path, string]> {
  for (const [index, step] of steps.entries()) {
    if ('radio' in step) yield [['steps', index, 'radio'], step.radio];
    if ('to' in step && step.to !== undefined) yield [['steps', index, 'to'], step.to];
    for (const [set, members] of 'sets' in step ? step.sets.entries() : []) {
      for (const [member, named] of members.entries()) yield [['steps', index, 'sets', set, member], named];
    }
  }
  for (const [index, { from }] of drop.entries()) yield [['drop', index, 'from'], from];
  for (const [index, expected] of expect.entries()) {
    if ('radio' in expected) yield [['expect', index, 'radio'], expected.radio];
    for (const [member, named] of 'sameCall' in expected ? expected.sameCall.entries() : []) {
      yield [['expect', index, 'sameCall', member], named];
    }
  }
}
