/** A relay's YAML to match the findings. The relay's own schema judges each part before it goes in. */
import { formatDuration, isLoopback } from '../../../libs/config/values.js';
import { expectation } from '../../../libs/config/wording.js';
import { printable } from '../../../libs/logging/printable.js';
import type { Profile } from '../../../libs/monp/messages.js';
import { relayConfig } from '../../relay/config/config.js';
import { profileOf } from './dialect.js';
import { type Findings, type GroupFindings, hasSeen } from './findings.js';
import { FORMAT_NAMES } from './offers.js';
import { Tally } from './tally.js';

const PLACEHOLDERS = { id: 'surveyed', userId: 'sip:dispatch@example.org', dispatcher: '127.0.0.1:50051' };
const ANY_GROUP = { id: 'sip:any@example.org', address: '239.255.0.1' };

type Scalar = string | number | boolean;
type Value = Scalar | Record<string, Scalar>;
/** A key, its value, and a remark. A row without a value is only its remark. */
type Row = [key: string, value: Value | undefined, remark?: string];

export function comment(text: string): string {
  return `# ${escaped(text)}`.trimEnd();
}

/** `address` is the interface that was listened on. Undefined if no group was found that a relay could serve. */
export function relayFile(findings: Findings, address?: string): { yaml?: string; leftOut: string[] } {
  const ports = new Tally<number>();
  for (const group of findings.groups) for (const port of group.ports.values) ports.add(port);
  const [port] = ports.values;
  const { lines, leftOut } = groupLines(findings, port);
  if (lines.length === 0) return { leftOut };
  const [ieis, otherIeis] = findings.ieiStyles.values;
  const top: Row[] = [
    ['id', PLACEHOLDERS.id, 'YOURS TO SET: a name for this relay'],
    ['userId', PLACEHOLDERS.userId, "YOURS TO SET: the relay's own MCPTT ID"],
    ['dispatcher', PLACEHOLDERS.dispatcher, 'YOURS TO SET, unless the dispatcher runs on this host'],
    addressRow(findings, address),
    ['port', port],
    ['ieis', ieis ?? 'hex', ieis ? otherIeis && 'both were seen, this one more often' : 'ASSUMED: not seen'],
  ];
  const yaml = [
    ...top.flatMap(lineOf),
    ...block('timers', tuningRows(findings, 'timers').flatMap(lineOf)),
    ...block('counters', tuningRows(findings, 'counters').flatMap(lineOf)),
    ...block('groups', lines),
    ...block('privateCalls', privateRows(findings).flatMap(lineOf)),
    ...block('radios', radioLines(findings)),
  ];
  return { yaml: `${yaml.join('\n')}\n`, leftOut };
}

function addressRow({ radios }: Findings, address: string | undefined): Row {
  // `any` is tcpdump's name for all interfaces.
  if (address !== undefined && address !== 'any') return ['address', address];
  const heard = radios.flatMap(({ addresses }) => addresses.values);
  if (heard.length > 0 && heard.every(isLoopback))
    return ['address', '127.0.0.1', 'ASSUMED: the radios were on loopback'];
  return ['address', 'CHANGE-ME', "YOURS TO SET: this host's interface or address on the radios' network"];
}

function tuningRows({ timers }: Findings, table: 'timers' | 'counters'): Row[] {
  return timers
    .filter(({ verdict, unit }) => verdict === 'differs' && (unit === 'ms') === (table === 'timers'))
    .map(({ name, median, unit, samples }): Row => {
      // TFG2 is stated in a message, so it is exact.
      const ms = name === 'TFG2' ? median : Number(median.toPrecision(2));
      const value = unit === 'ms' ? formatDuration(ms) : median;
      const mistake = mistakeIn({ [table]: { [name]: value } });
      if (mistake) return [name, undefined, `${name} was measured as ${value}, and is left out: ${mistake}`];
      return [name, value, `measured ${median} ${unit}; samples: ${samples}`];
    });
}

function groupLines(findings: Findings, port: number | undefined): { lines: string[]; leftOut: string[] } {
  const [lines, leftOut]: [string[], string[]] = [[], []];
  const lastAt = new Map<string | undefined, object>();
  for (const group of findings.groups) {
    const [address] = group.addresses.values;
    const rows = groupRows(group, findings, port);
    const values = Object.fromEntries(rows.filter(([, value]) => value !== undefined));
    const earlier = lastAt.get(address);
    let mistake = mistakeIn({ port, groups: earlier ? [earlier, values] : [values] });
    if (address === undefined) mistake = 'it was not heard on a multicast address';
    else if (!group.ports.countOf(port ?? 0))
      mistake = `it uses port ${group.ports.values[0]}, and a relay has one port`;
    if (mistake) leftOut.push(`The group ${group.id} is left out: ${mistake}`);
    else {
      lastAt.set(address, values);
      lines.push(...item(rows));
    }
  }
  return { lines, leftOut };
}

function groupRows(group: GroupFindings, findings: Findings, port: number | undefined): Row[] {
  const [address, otherAddress] = group.addresses.values;
  const [service, otherService] = group.services.values;
  const neighbours = findings.groups.filter(({ addresses }) => addresses.values[0] === address);
  const likely = neighbours.map(({ profiles }) => profileOf(profiles)).find(Boolean) ?? profileOf(findings.profiles);
  return [
    ['id', group.id],
    ['address', address, otherAddress && 'it was heard at several addresses, most often at this one'],
    profileRow(group, likely),
    ['service', service, otherService && 'both were seen, this one more often'],
    voiceRow(group, port),
    ...protectionRows(group),
  ];
}

function profileRow({ profiles }: Findings['privateCalls'], likely: Profile | undefined): Row {
  const own = profileOf(profiles);
  const isMixed = profiles.countOf('standard') > 0 && profiles.countOf('rel13-draft') > 0;
  if (own) return ['profile', own, isMixed ? 'both were seen, this one more often' : undefined];
  return [
    'profile',
    likely ?? 'standard',
    `ASSUMED: ${likely ? 'other messages had this one' : 'what was seen fits both'}`,
  ];
}

function voiceRow({ offers }: GroupFindings, port: number | undefined): Row {
  const { audioPorts, floorPorts, formats, queueing } = offers;
  const [[audioPort], [floorPort]] = [audioPorts.values, floorPorts.values];
  if (audioPort === undefined)
    return ['voice', undefined, 'ASSUMED: the default voice settings, as no usable SDP was seen'];
  const format = {
    octetAlign: formats.values[0] === FORMAT_NAMES.octetAligned,
    queueing: queueing.values[0] === 'yes',
  };
  const voice = { audioPort, ...(floorPort !== undefined && { floorPort }), ...format };
  const mistake = mistakeIn({ port, groups: [{ ...ANY_GROUP, voice }] });
  if (mistake) return ['voice', format, `the ports of the SDP are left out: ${mistake}`];
  const varies = [audioPorts, floorPorts, formats, queueing].some(({ values }) => values.length > 1);
  return ['voice', voice, varies ? 'the offers differed, and these values came most often' : undefined];
}

function protectionRows({ streams }: GroupFindings): Row[] {
  if (!hasSeen(streams, 'speech', 'encrypted') && !hasSeen(streams, 'floor', 'encrypted')) {
    return hasSeen(streams, 'speech', 'clear')
      ? []
      : [['keyFile', undefined, 'ASSUMED: not encrypted, as no speech was seen']];
  }
  const row = (key: string, kind: 'speech' | 'floor'): Row => {
    const [encrypted, clear] = [hasSeen(streams, kind, 'encrypted'), hasSeen(streams, kind, 'clear')];
    if (encrypted) return [key, true, clear ? 'clear packets were seen too' : undefined];
    return [key, !clear, clear ? undefined : 'ASSUMED: not seen'];
  };
  const ids = [...new Set(streams.flatMap(({ gmkIds }) => gmkIds.values))].slice(0, 16).join(', ');
  const key = ids === '' ? "the group's key" : `the key with GMK-ID ${ids}`;
  return [
    row('protectMedia', 'speech'),
    row('protectFloor', 'floor'),
    ['keyFile', undefined, `keyFile: YOURS TO SET. To hear and talk, the relay needs a file with ${key}`],
  ];
}

function privateRows({ privateCalls, profiles }: Findings): Row[] {
  const [service] = privateCalls.services.values;
  if (!service) return [];
  const profile = profileRow(privateCalls, profileOf(profiles));
  const rows: Row[] = [profile, ['service', profile[1] === 'rel13-draft' ? 'mcptt' : service]];
  if (privateCalls.offers.keyMessage.countOf('yes') === 0) return rows;
  return [
    ...rows,
    ['security', undefined, 'security: YOURS TO SET. The radios protect private calls, so the relay needs keys'],
  ];
}

/** An address in the file would win over the one that the relay learns, so it is only a remark. */
function radioLines({ radios }: Findings): string[] {
  return radios.flatMap(({ id, addresses }) => {
    if (addresses.values.length === 0) return [];
    const mistake = mistakeIn({ radios: [{ id }] });
    return mistake
      ? comment(`${id} is left out: ${mistake}`)
      : item([['id', id, `heard at ${addresses.values.join(', ')}`]]);
  });
}

/** What the relay would say against these keys. */
function mistakeIn(keys: object): string | undefined {
  const config = { ...PLACEHOLDERS, address: 'lo', groups: [ANY_GROUP], ...keys };
  return relayConfig.safeParse(config, { error: expectation }).error?.issues[0]?.message;
}

function block(key: string, lines: string[]): string[] {
  return lines.every((line) => line.startsWith('#')) ? lines : [`${key}:`, ...lines.map((line) => `  ${line}`)];
}

function item(rows: Row[]): string[] {
  return rows.flatMap(lineOf).map((line, index) => `${index === 0 ? '-' : ' '} ${line}`);
}

function lineOf([key, value, remark]: Row): string[] {
  const parts = [value !== undefined && `${key}: ${textOf(value)}`, remark && comment(remark)].filter(Boolean);
  return parts.length > 0 ? [parts.join(' ')] : [];
}

/** A JSON string is a YAML one too, and stays on one line. */
function textOf(value: Value): string {
  if (typeof value !== 'object') return escaped(JSON.stringify(value));
  return `{ ${Object.entries(value)
    .map(([key, each]) => `${key}: ${textOf(each)}`)
    .join(', ')} }`;
}

/** YAML also forbids these three, which a terminal does not mind. */
function escaped(text: string): string {
  return printable(text).replace(/[\ufeff\ufffe\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16)}`);
}
