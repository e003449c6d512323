/** What can be typed. Nonsense throws a `ConfigError`, and what the radio turns down a `CommandRefused`. */

import { setTimeout as sleep } from 'node:timers/promises';
import type { PrivateCommand } from '../../../libs/calls/private/state.js';
import type { GroupScopedAction } from '../../../libs/calls/routing.js';
import { nearest } from '../../../libs/config/suggest.js';
import { ConfigError } from '../../../libs/config/user-file.js';
import { formatDuration } from '../../../libs/config/values.js';
import { printable } from '../../../libs/logging/printable.js';
import { DAY_MS } from '../../../libs/timing/units.js';
import { milliseconds, oneOf } from '../options.js';
import { act, actOnPrivateCall, hangUp, joinAs, placePrivateCall, statesOf } from './actions.js';
import type { RadioContext } from './context.js';
import { CommandRefused, TimedOut } from './errors.js';
import { sendPosition, sendPrivateText, sendStatus, sendText } from './messages.js';
import { EVENTS } from './narration.js';
import { status } from './status.js';
import { talk } from './talk.js';

const MAX_LOCATION_OCTETS = 1024;
const LONGEST_PAUSE = 7 * DAY_MS;

/** What a word such as "reject" means for each kind of call, and the states in which it fits. */
interface Meanings {
  call: { states: string[]; action: GroupScopedAction };
  broadcast?: { states: string[]; action: GroupScopedAction };
  private?: { states: string[]; action: PrivateCommand };
}

interface Command {
  /** The arguments, for people. */
  usage?: string;
  /** None unless set. */
  maxWords?: number;
  summary: string;
  /** What completion offers. */
  words?(context: RadioContext): readonly string[];
  run(context: RadioContext, words: string[]): unknown;
}

const COMMANDS = new Map(
  Object.entries<Command>({
    call: {
      summary: 'start a group call, or join the one in progress',
      run: (context) => joinAs('BASIC_GROUP_CALL', context),
    },
    emergency: {
      summary: 'start an emergency group call, or upgrade the one in progress',
      run: (context) => joinAs('EMERGENCY_GROUP_CALL', context),
    },
    peril: { summary: 'the same for imminent peril', run: (context) => joinAs('IMMINENT_PERIL_GROUP_CALL', context) },
    downgrade: whicheverFits('end an emergency or imminent peril', 'has a priority', {
      call: { states: ['T1', 'T3'], action: { type: 'downgradeGroupCall' } },
      private: { states: ['Q2'], action: { type: 'downgradePrivateCall' } },
    }),
    accept: whicheverFits('accept what is offered', 'is waiting for an answer', {
      call: { states: ['S4', 'S5'], action: { type: 'acceptGroupCall' } },
      broadcast: { states: ['B3'], action: { type: 'acceptBroadcast' } },
      private: { states: ['P5'], action: { type: 'acceptPrivateCall' } },
    }),
    reject: whicheverFits('reject what is offered', 'is waiting for an answer', {
      call: { states: ['S4', 'S5'], action: { type: 'rejectGroupCall' } },
      broadcast: { states: ['B3'], action: { type: 'rejectBroadcast' } },
      private: { states: ['P5'], action: { type: 'rejectPrivateCall' } },
    }),
    leave: whicheverFits('leave the group call or a broadcast; your own broadcast ends', 'is in progress', {
      call: { states: ['S3'], action: { type: 'releaseGroupCall' } },
      broadcast: { states: ['B2'], action: { type: 'releaseBroadcast' } },
    }),
    broadcast: { summary: 'start a broadcast', run: (context) => act({ type: 'startBroadcast' }, context) },
    alert: {
      usage: '[LOCATION]',
      maxWords: Number.POSITIVE_INFINITY,
      summary: 'raise an emergency alert',
      run: (context, words) => act({ type: 'raiseAlert', locationHex: locationOf(words) }, context),
    },
    'data-alert': {
      usage: '[LOCATION]',
      maxWords: Number.POSITIVE_INFINITY,
      summary: 'the same in MCData',
      run: (context, words) => act({ type: 'raiseAlert', locationHex: locationOf(words), inMcdata: true }, context),
    },
    cancel: { summary: 'cancel your alert', run: (context) => act({ type: 'cancelAlert' }, context) },
    private: {
      usage: '[ID [IP]] [manual] [emergency] [clear]',
      maxWords: 5,
      summary: 'place a private call; a manual one rings, and a clear one is not protected',
      words: ({ addresses }) => [...addresses.userIds, 'manual', 'emergency', 'clear'],
      run: placePrivateCall,
    },
    answer: {
      summary: 'answer a private call',
      run: (context) => actOnPrivateCall({ type: 'acceptPrivateCall' }, context),
    },
    upgrade: {
      usage: '[LOCATION]',
      maxWords: Number.POSITIVE_INFINITY,
      summary: 'make the private call an emergency',
      run: (context, words) =>
        actOnPrivateCall({ type: 'upgradePrivateCall', locationHex: locationOf(words) }, context),
    },
    hangup: { summary: 'end, cancel or reject the private call', run: hangUp },
    text: { usage: 'TEXT', maxWords: Number.POSITIVE_INFINITY, summary: 'send a text to the group', run: sendText },
    'text-to': {
      usage: 'ID TEXT',
      maxWords: Number.POSITIVE_INFINITY,
      summary: 'send a text to one user',
      words: ({ addresses }) => addresses.userIds,
      run: sendPrivateText,
    },
    'send-status': { usage: 'NUMBER', maxWords: 1, summary: 'send a status to the group', run: sendStatus },
    position: { usage: 'LAT,LON', maxWords: 2, summary: 'send your position to the group', run: sendPosition },
    talk: {
      usage: 'FILE',
      maxWords: Number.POSITIVE_INFINITY,
      summary: 'ask for the floor, and say a WAV or AMR-WB file',
      run: (context, words) => talk(fileOf(words), context),
    },
    save: {
      usage: 'FILE',
      maxWords: Number.POSITIVE_INFINITY,
      summary: 'save the last speech heard, as .wav or .awb',
      run: ({ recorder }, words) => recorder.saveLast(fileOf(words)),
    },
    status: {
      summary: 'show calls, alerts and known peers',
      run: ({ radio, addresses, say }) => status(radio, addresses).map(say),
    },
    sleep: {
      usage: 'DURATION',
      maxWords: 1,
      summary: 'pause, as in "sleep 2s"',
      run: ({ signal }, [typed = '']) => sleep(pause('DURATION', typed), undefined, { signal }),
    },
    wait: {
      usage: 'EVENT [TIMEOUT]',
      maxWords: 2,
      summary: 'pause until an event, for 10s unless told otherwise',
      words: () => EVENTS,
      run: wait,
    },
    help: { summary: 'show this', run: help },
    quit: { summary: 'switch the radio off', run: ({ quit }) => quit() },
  }),
);

/** Empty lines and `#` comments do nothing. */
export async function runLine(line: string, context: RadioContext): Promise<void> {
  const [typed = '', ...words] = line
    .replace(/(^|\s)#(\s.*|$)|^\s*#.*/, '')
    .trim()
    .split(/\s+/);
  if (typed === '') return;
  const name = typed.toLowerCase();
  const command = COMMANDS.get(name);
  if (!command) {
    const suggestion = nearest(name, COMMANDS.keys());
    throw new ConfigError(`unknown command; ${suggestion ? `did you mean ${suggestion}?` : '"help" lists them'}`);
  }
  const { usage = 'with nothing after it', maxWords = 0 } = command;
  if (words.length > maxWords) throw new ConfigError(`expected ${name} ${usage}`);
  await command.run(context, words);
}

/** The candidates for the last word of a line, and that word. */
export function complete(line: string, context: RadioContext): [string[], string] {
  const words = line.trimStart().split(/\s+/);
  const [first = ''] = words;
  const last = words.at(-1) ?? '';
  const candidates = words.length === 1 ? [...COMMANDS.keys()] : (COMMANDS.get(first)?.words?.(context) ?? []);
  return [candidates.filter((candidate) => candidate.startsWith(last)).map(printable), last];
}

/** A command for the one call that it fits, or for the kind of call that is named after it. */
function whicheverFits(summary: string, condition: string, meanings: Meanings): Command {
  const kinds = Object.keys(meanings) as (keyof Meanings)[];
  return {
    usage: `[${kinds.join('|')}]`,
    maxWords: 1,
    summary,
    words: () => kinds,
    run(context: RadioContext, [typed]: string[]): Promise<void> {
      const states = statesOf(context);
      const fits = (kind: keyof Meanings): unknown => meanings[kind]?.states.some((state) => states.includes(state));
      const [kind, ...others] = typed === undefined ? kinds.filter(fits) : [oneOf('the kind of call', typed, kinds)];
      if (others.length > 0)
        throw new CommandRefused(`more than one call ${condition}; add ${[kind, ...others].join(' or ')}`);
      if (kind === 'private' && meanings.private) return actOnPrivateCall(meanings.private.action, context);
      const meaning = kind === 'broadcast' ? meanings.broadcast : meanings.call;
      if (!kind || !meaning) throw new CommandRefused(`no call ${condition}`);
      return act(meaning.action, context);
    },
  };
}

function fileOf(words: string[]): string {
  if (words.length === 0) throw new ConfigError('expected the name of a file');
  return words.join(' ');
}

function locationOf(words: string[]): string | undefined {
  const octets = Buffer.from(words.join(' '));
  if (octets.length <= MAX_LOCATION_OCTETS) return octets.toString('hex') || undefined;
  throw new ConfigError(`expected a location of at most ${MAX_LOCATION_OCTETS} octets, got ${octets.length}`);
}

function pause(what: string, typed: string): number {
  const ms = milliseconds(what, typed);
  if (ms > LONGEST_PAUSE)
    throw new ConfigError(`${what}: expected at most ${formatDuration(LONGEST_PAUSE)}, got "${typed}"`);
  return ms;
}

async function wait({ events, signal }: RadioContext, [typed = '', timeout = '10s']: string[]): Promise<void> {
  const name = oneOf('EVENT', typed, EVENTS);
  const ms = pause('TIMEOUT', timeout);
  if (!(await events.claim(name, ms, signal))) throw new TimedOut(`no ${name} within ${formatDuration(ms)}`);
}

function help({ say }: RadioContext): void {
  const rows = [...COMMANDS].map(([name, { usage = '', summary }]) => ({ form: `${name} ${usage}`, summary }));
  const width = Math.max(...rows.map(({ form }) => form.length));
  for (const { form, summary } of rows) say(`${form.padEnd(width)}  ${summary}`);
  say('Events:');
  for (const line of EVENTS.join(' ').match(/\S.{0,75}(?= |$)/g) ?? []) say(`  ${line}`);
}
