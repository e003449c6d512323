/** The table of which element of the radios' documents gives which key of a relay's configuration. */
import type { Permission } from '../calls/authorisation.js';
import type { Service } from '../calls/carrier.js';
import type { TrafficClass } from '../calls/settings.js';
import type { XmlElement } from '../config/xml.js';
import { floorSettings } from '../floor/settings.js';
import type { Profile } from '../monp/messages.js';
import { RELAY_EMERGENCY_RESERVE, RELAY_PRIVATE_CALLS } from '../relaying/watch/private-watch.js';
import { type DocumentKind, select } from './document.js';
import { booleanIn, durationIn, hexIn, integerIn, textIn, UnreadableValue } from './element-values.js';
import { type Bounds, isOfFloor, isOfPrivateCalls } from './protocol-values.js';

/** Where a key goes: at the top of the configuration, in a group, or under `privateCalls`. */
export type Section = 'relay' | 'group' | 'privateCalls';

export interface Context {
  body: XmlElement;
  /** Every element at the row's path. */
  all: XmlElement[];
  /** The relay's MCPTT ID, once that is known. */
  userId?: string;
  /** Tells the user something about this element. */
  note(message: string): undefined;
}

/** Gives nothing to leave the key at its default. A timer is in milliseconds. Throws an UnreadableValue. */
type Reader = (element: XmlElement, context: Context) => unknown;

export interface Row {
  path: string;
  /** A row with no key only makes notes. */
  key?: string;
  read: Reader;
  sections: Section[];
  /** The text that a missing element stands for. */
  absent?: string;
  /** The element may be repeated, and `read` settles what that means. */
  repeats?: boolean;
  /** Each element gives one item of a list. */
  isList?: boolean;
  /** Which of the elements at `path` count. */
  only?(userId: string | undefined, element: XmlElement): boolean;
  /** Of a number that is neither a timer nor a counter. */
  bounds?: Bounds;
  profile?: Profile;
  service?: Service;
  /** The element is a bare number, whose unit no schema states. */
  unitUnconfirmed?: boolean;
}

type Options = Partial<Row>;

const SECOND = 1000;
const NAME_LENGTH = 200;
const HIGHEST_FLOOR_PRIORITY = 255;
const HIGHEST_STATUS = 65_535;
const MCPTT: Options = { service: 'mcptt' };
const STANDARD: Options = { profile: 'standard' };

function row(path: string, key: string | undefined, read: Reader, options: Options = {}): Row {
  return { path, key, read, sections: ['relay'], ...options };
}

function under(options: Options, rows: Row[]): Row[] {
  return rows.map((each) => ({ ...each, ...options }));
}

/** RFC 4745 clause 10.2: any rule that grants a permission grants it. */
function permission(element: string, name: Permission): Row {
  const read: Reader = (_, { all }) => all.map(booleanIn).includes(true);
  return row(`ruleset/rule/actions/${element}`, `authorisation.${name}`, read, { absent: 'false', repeats: true });
}

/** One that is out of range is not rounded, which could put an emergency last. */
function priorities(pathOf: (traffic: string) => string, name: TrafficClass, numberIn: typeof hexIn): Row[] {
  const read: Reader = (element, { note }) => {
    const value = numberIn(element);
    return value >= 1 && value <= 8 ? value : note(`${value} is not a priority from 1 to 8, so the default is used`);
  };
  return [
    row(pathOf('signalling'), `packetPriorities.${name}`, read),
    row(pathOf('media'), `mediaPriorities.${name}`, read),
  ];
}

function memberIn(entry: XmlElement): { id: string; priority: number } | undefined {
  const [[uri], [element]] = [select(entry, '@uri'), select(entry, 'user-priority')];
  if (!uri || !element) return undefined;
  const priority = integerIn(element);
  if (priority > HIGHEST_FLOOR_PRIORITY) throw new UnreadableValue(element, `0 to ${HIGHEST_FLOOR_PRIORITY}`);
  return { id: uri.text, priority };
}

/** Of several languages, the first names it. */
const statusIn: Reader = (status, { note }) => {
  const [id] = [...select(status, '@id'), ...select(status, 'id')];
  const names = ['shortText/langText', 'shortText', 'description/langText'].flatMap((path) => select(status, path));
  const name = names.map(textIn).find(Boolean)?.slice(0, NAME_LENGTH);
  if (id && name && /^\d+$/.test(id.text) && Number(id.text) <= HIGHEST_STATUS) return { id: Number(id.text), name };
  return note(
    `the status on line ${status.line} needs an id up to ${HIGHEST_STATUS} and a shortText, so it has no name`,
  );
};

function isEntryOf(userId: string | undefined, entry: XmlElement): boolean {
  return userId !== undefined && select(entry, '@uri')[0]?.text === userId;
}

const noteIfNoMember: Reader = (_, { all, userId, note }) =>
  userId !== undefined &&
  !all.some((entry) => isEntryOf(userId, entry)) &&
  note(`${userId} is not a member, so radios may give the control room no floor priority; add it to the group`);

const noteIfNoAmrWb: Reader = (_, { all, note }) =>
  !all.some(({ text }) => /^AMR-WB$/i.test(text)) &&
  note('the relay has only AMR-WB, so a call in the preferred codec will have no voice; prefer AMR-WB');

/** What MCVideo has a copy of, under a prefix. */
function ofEachService(prefix: string): Row[] {
  const timeout = (state: string): string => `${prefix}off-network-in-progress-${state}-state-cancellation-timeout`;
  const ofCall = (call: string, name: TrafficClass): Row[] =>
    priorities((traffic) => `${prefix}off-network-ProSe-${call}${traffic}-PPPP`, name, hexIn);
  return [
    row(`${prefix}off-network-maximum-duration`, 'timers.TFG6', durationIn),
    // TS 24.379 clause 10.2.3.4.1. The draft's timers of these names are fixed.
    row(timeout('emergency'), 'timers.TFG13', durationIn, STANDARD),
    row(timeout('imminent-peril'), 'timers.TFG14', durationIn, STANDARD),
    ...ofCall('', 'basic'),
    ...ofCall('emergency-call-', 'emergency'),
    ...ofCall('imminent-peril-call-', 'imminentPeril'),
    row(`${prefix}protect-media`, 'protectMedia', booleanIn, { absent: 'true' }),
  ];
}

const GROUP = under({ sections: ['group'] }, [
  row('@uri', 'id', textIn),
  row('display-name', 'name', (element) => textIn(element)?.slice(0, NAME_LENGTH), { repeats: true }),
  row('off-network-IP-multicast-address', 'address', textIn),
  row('mcdata-enhanced-status-operational-values/status', 'statuses', statusIn, { repeats: true, isList: true }),
  ...under(MCPTT, [
    ...ofEachService(''),
    row('protect-floor-control-signalling', 'protectFloor', booleanIn, { absent: 'true' }),
    row('off-network-hang-timer', 'timers.T230', durationIn),
    row('off-network-queue-usage', 'voice.queueing', booleanIn, { absent: 'false' }),
    row('list/entry', 'members', memberIn, { repeats: true, isList: true }),
    row('list/entry', 'voice.priority', (entry) => memberIn(entry)?.priority, { only: isEntryOf }),
    row('list/entry', undefined, noteIfNoMember, { repeats: true }),
    row('preferred-voice-encodings/encoding/@name', undefined, noteIfNoAmrWb, { repeats: true }),
    permission('allow-MCPTT-emergency-call', 'groupEmergencyCall'),
    permission('allow-imminent-peril-call', 'groupImminentPerilCall'),
    permission('allow-MCPTT-emergency-alert', 'groupEmergencyAlert'),
  ]),
  ...under({ service: 'mcvideo' }, [
    ...ofEachService('mcvideo-'),
    row('mcvideo-protect-transmission-control', 'protectFloor', booleanIn, { absent: 'true' }),
    permission('mcvideo-allow-emergency-call', 'groupEmergencyCall'),
    permission('mcvideo-allow-imminent-peril-call', 'groupImminentPerilCall'),
    permission('mcvideo-allow-emergency-alert', 'groupEmergencyAlert'),
  ]),
]);

const noteIfOnNetworkOnly: Reader = (_, { all, note }) =>
  !all.map(booleanIn).includes(true) &&
  note('this user may not work off-network; the relay does so all the same, so that it hears every emergency');

export const USER_ID_PATH = 'Common/MCPTTUserID/uri-entry';

const USER_PROFILE = [
  row(USER_ID_PATH, 'userId', textIn),
  row('Common/MissionCriticalOrganization', 'organization', textIn),
  row('ruleset/rule/actions/allow-offnetwork', undefined, noteIfOnNetworkOnly, { absent: 'false', repeats: true }),
  permission('allow-emergency-group-call', 'emergencyCall'),
  permission('allow-imminent-peril-call', 'imminentPerilCall'),
  permission('allow-off-network-group-call-change-to-emergency', 'upgradeToEmergency'),
  permission('allow-imminent-peril-change', 'upgradeToImminentPeril'),
  permission('allow-cancel-group-emergency', 'cancelEmergency'),
  permission('allow-cancel-imminent-peril', 'cancelImminentPeril'),
  permission('allow-activate-emergency-alert', 'emergencyAlert'),
  permission('allow-cancel-emergency-alert', 'cancelAlert'),
  permission('allow-private-call', 'privateCall'),
  permission('allow-automatic-commencement', 'automaticCommencement'),
  permission('allow-manual-commencement', 'manualCommencement'),
  permission('allow-failure-restriction', 'failRestrict'),
  permission('allow-emergency-private-call', 'emergencyPrivateCall'),
  permission('allow-cancel-private-emergency-call', 'cancelPrivateEmergency'),
];

const TIME_LIMIT = 'off-network/transmit-time/time-limit';
const TIME_WARNING = 'off-network/transmit-time/time-warning';

/** The limit is T206 + T207, so a warning that does not fit in it becomes its last tenth. */
function burstIn(body: XmlElement): { limit: number; asked: number; warning: number } {
  const [limit = 0, asked = 0] = [TIME_LIMIT, TIME_WARNING].map((path) => select(body, path).map(durationIn)[0]);
  const wanted = asked || floorSettings().timers.T207;
  return { limit, asked, warning: limit === 0 || wanted < limit ? wanted : Math.ceil(limit / 10) };
}

const untilWarning: Reader = (_, { body }) => {
  const { limit, warning } = burstIn(body);
  return Math.max(limit - warning, 0);
};

const afterWarning: Reader = (_, { body, note }) => {
  const { asked, warning } = burstIn(body);
  if (asked > warning) note('this is no shorter than <time-limit>, so the last tenth of that is used');
  return warning;
};

const PRIVATE_PRIORITIES = 'off-network/default-prose-per-packet-priority';

const SERVICE_CONFIGURATION = [
  row('off-network/num-levels-priority-hierarchy', 'voice.priorityLevels', integerIn, { bounds: { min: 4, max: 256 } }),
  ...under({ sections: ['group', 'privateCalls'] }, [
    row(TIME_LIMIT, 'timers.T206', untilWarning),
    row(TIME_WARNING, 'timers.T207', afterWarning, { absent: 'PT0S' }),
  ]),
  ...under({ sections: ['privateCalls'], ...MCPTT }, [
    row('off-network/private-call/max-duration-with-floor-control', 'timers.TFP5', durationIn, STANDARD),
    row('off-network/private-call/hang-time', 'timers.T230', durationIn),
    row('off-network/emergency-call/private-cancel-timeout', 'timers.TFP8', durationIn),
    ...priorities((traffic) => `${PRIVATE_PRIORITIES}/mcptt-private-call-${traffic}`, 'private', integerIn),
    ...priorities(
      (traffic) => `${PRIVATE_PRIORITIES}/mcptt-emergency-private-call-${traffic}`,
      'emergencyPrivate',
      integerIn,
    ),
  ]),
];

const MAX_PRIVATE_CALLS = 'common/private-call/Max-Simul-Call-N10';

/** A low limit on calls must not leave less room for emergencies than the defaults do. */
const emergencyReserve: Reader = (element) => {
  const lost = RELAY_PRIVATE_CALLS - integerIn(element);
  return lost > 0 ? RELAY_EMERGENCY_RESERVE + lost : undefined;
};

const UE_CONFIGURATION = under({ sections: ['privateCalls'] }, [
  row(MAX_PRIVATE_CALLS, 'max', integerIn, { bounds: { min: 1, max: 500 } }),
  row(MAX_PRIVATE_CALLS, 'emergencyReserve', emergencyReserve),
]);

const seconds: Reader = (element) => integerIn(element) * SECOND;

/** For the timers whose unit is least certain. So many seconds would make no sense. */
function secondsBelow(limit: number): Reader {
  return (element, { note }) => {
    const value = integerIn(element);
    if (value < limit) return value * SECOND;
    note(`${value} is too long for seconds, so it is read as milliseconds`);
    return value;
  };
}

function givenBy(kind: DocumentKind): Reader {
  return (_, { note }) => note(`in standard a radio takes this limit from the ${kind}, so the default is used`);
}

function tuning(table: 'Timers' | 'Counters', names: string, read: Reader, options: Options = {}): Row[] {
  return names.split(' ').map((name) => {
    const ofCalls: Section = isOfPrivateCalls(name) ? 'privateCalls' : 'group';
    const sections: Section[] = isOfFloor(name) ? ['group', 'privateCalls'] : [ofCalls];
    const unitUnconfirmed = table === 'Timers';
    return row(`off-network/${table}/${name}`, `${table.toLowerCase()}.${name}`, read, {
      sections,
      unitUnconfirmed,
      ...options,
    });
  });
}

/** TFG2 is left out, since a client calculates it from the call's refresh interval (TS 24.379 clause 10.2.2.4.1.1). */
const UE_INITIAL_CONFIGURATION = [
  ...tuning('Timers', 'TFG1 TFG3 TFG11 TFG12 TFP1 TFP3 TFP4 TFP6 T201', integerIn),
  ...tuning('Timers', 'TFG4 TFG5 TFP2 TFP7 TFB1 TFB2 TFB3 TFE2 T203 T230 T233', seconds),
  ...tuning('Timers', 'TFE1', secondsBelow(1000)),
  ...tuning('Timers', 'T204 T205', secondsBelow(10)),
  ...tuning('Timers', 'TFG13 TFP5', seconds, { profile: 'rel13-draft' }),
  ...tuning('Timers', 'TFG13 TFG14', givenBy('group document'), STANDARD),
  ...tuning('Timers', 'TFP5', givenBy('service configuration'), STANDARD),
  ...tuning('Counters', 'CFP1 CFP3 CFP4 CFP6 CFG11 CFG12 C201 C204 C205', integerIn),
];

export const ROWS: Record<DocumentKind, Row[]> = {
  'group document': GROUP,
  'user profile': USER_PROFILE,
  'service configuration': SERVICE_CONFIGURATION,
  'UE configuration': UE_CONFIGURATION,
  'UE initial configuration': UE_INITIAL_CONFIGURATION,
};
