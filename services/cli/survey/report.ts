/** The findings as lines for a person. They hold radios' text as it came. */
import { shortened } from '../../../libs/config/user-file.js';
import { formatHostPort } from '../../../libs/config/values.js';
import type { Fit } from './dialect.js';
import type { Findings, GroupFindings } from './findings.js';
import type { Hearing } from './heard.js';
import type { Stream } from './media.js';
import { LIMITS, type UnreadableKind } from './notebook.js';
import type { Radio } from './radios.js';
import type { Tally } from './tally.js';
import type { Measurement } from './timers.js';
import { unseen } from './unseen.js';

const VERDICTS = {
  default: 'as the default',
  differs: 'NOT the default',
  unsure: 'too few samples agree to rule out the default',
};

export function reportLines(findings: Findings, { description, problems }: Hearing): string[] {
  const { datagrams, ignored, seconds, groups, privateCalls, unreadable } = findings;
  const limits = findings.limitsReached.map((name) => `Only the first ${LIMITS[name]} ${name} were kept.`);
  return [
    `Survey of ${datagrams} UDP datagrams, which span ${seconds} s${ignored > 0 ? `; --ignore left out ${ignored}` : ''}.`,
    ...description,
    'A number in brackets says how often a value was seen.',
    ...section('Incomplete', [...problems, ...limits]),
    ...section('Dialect', dialectLines(findings)),
    ...groups.flatMap((group) => section(`Group ${group.id}`, groupLines(group, groups))),
    ...section('Private calls', privateCalls.messages.values.length > 0 ? trafficLines(privateCalls) : []),
    ...section('Media of no known call', findings.otherStreams.flatMap(streamLines)),
    ...section('Radios', findings.radios.flatMap(radioLines)),
    ...section('Timers and counters, as medians', findings.timers.map(timerLine)),
    ...section(
      `Unreadable datagrams: ${unreadable.count}`,
      unreadable.count > 0 ? unreadable.kinds.flatMap(unreadableLines) : ['None.'],
    ),
    ...section(
      'Other UDP; if one of these is the radios, name its port with --port',
      findings.otherTraffic.map(({ destination, count }) => `${destination} (${count})`),
    ),
    ...section('Not seen, and how to see it', unseen(findings)),
  ];
}

function section(heading: string, lines: string[]): string[] {
  return lines.length > 0 ? ['', heading, ...indented(lines)] : [];
}

function indented(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** A line for each tally that has anything. */
function rows(tallies: Record<string, { toString(): string }>): string[] {
  return Object.entries(tallies).flatMap(([label, tally]) => (`${tally}` === '' ? [] : `${label}: ${tally}`));
}

function describeProfiles(profiles: Tally<Fit>): string {
  const telling = profiles.values.filter((fit) => fit !== 'both').map((fit) => `${fit} (${profiles.countOf(fit)})`);
  if (telling.length > 1) return `MIXED: ${telling.join(', ')}`;
  return telling[0] ?? (profiles.values.length > 0 ? 'what was seen fits both standard and rel13-draft' : '');
}

function dialectLines({ profiles, ieiStyles, ieis, carriers }: Findings): string[] {
  return rows({
    profile: describeProfiles(profiles) || 'no MONP message was read',
    'IEI style': `${ieiStyles.values.length > 1 ? 'MIXED: ' : ''}${ieiStyles}` || 'not seen',
    'optional IEs': ieis,
    'MCData and video push': carriers,
  });
}

function groupLines(group: GroupFindings, all: GroupFindings[]): string[] {
  const shares = all.some((other) => other !== group && other.streams.some((stream) => group.streams.includes(stream)));
  return [
    ...rows({ address: group.addresses, port: group.ports }),
    ...trafficLines(group),
    ...(shares ? ["Another group has the same address and media ports, so this media may be that group's."] : []),
  ];
}

function trafficLines({ profiles, services, messages, offers, streams }: Findings['privateCalls']): string[] {
  const offered = rows({
    address: offers.addresses,
    'speech port': offers.audioPorts,
    'floor control port': offers.floorPorts,
    codecs: offers.codecs,
    'payload format': offers.formats,
    'payload type': offers.payloadTypes,
    'codec modes': offers.modeSets,
    queueing: offers.queueing,
    'carries a key (MIKEY)': offers.keyMessage,
  });
  return [
    ...rows({ profile: describeProfiles(profiles), service: services, messages }),
    ...(offered.length > 0 ? ['offered in SDP', ...indented(offered)] : ['No SDP was seen.']),
    ...(streams.length > 0 ? streams.flatMap(streamLines) : ['No media was seen, so its encryption is unknown.']),
  ];
}

function streamLines(stream: Stream): string[] {
  const seen = rows({
    speech: stream.speech,
    'floor control': stream.floor,
    'GMK-ID': stream.gmkIds,
    'payload format': stream.formats,
    'payload type': stream.payloadTypes,
    'codec modes in kbit/s': stream.modes,
    'frames per packet': stream.framesPerPacket,
    messages: stream.floorMessages,
    'requests that can be queued': stream.queueing,
  });
  return [`seen at ${formatHostPort({ host: stream.address, port: stream.port })}`, ...indented(seen)];
}

function radioLines({ id, addresses, organizations, profiles, clockOffset }: Radio): string[] {
  const { median, count } = clockOffset;
  const offset = `${Math.abs(median ?? 0)} s ${(median ?? 0) < 0 ? 'behind' : 'ahead of'} the capture's`;
  const clock = Math.abs(median ?? 0) <= 1 ? "agrees with the capture's, to about a second" : offset;
  const lines = rows({
    address: `${addresses}` || 'not seen',
    organisation: shortened(`${organizations}`),
    profile: profiles.values.some((fit) => fit !== 'both') ? describeProfiles(profiles) : '',
    clock: count > 0 ? `${clock} (${count})` : '',
  });
  return [id, ...indented(lines)];
}

function timerLine({ name, meaning, unit, median, samples, default: usual, verdict }: Measurement): string {
  const judged = verdict ? `; ${VERDICTS[verdict]} of ${usual}` : '';
  return `${name.padEnd(13)} ${`${median} ${unit}`.padStart(9)} ${`(${samples})`.padEnd(6)} ${meaning}${judged}`;
}

function unreadableLines({ reason, source, count, destination, frame, octets, hex }: UnreadableKind): string[] {
  const where = `${frame === undefined ? '' : `frame ${frame}, `}to ${destination}, ${octets} octets`;
  return [
    `From ${source} (${count}): ${reason}`,
    `  the first: ${where}`,
    `  hex: ${hex}${hex.length < octets * 2 ? '...' : ''}`,
  ];
}
