import { isIP } from 'node:net';
import {
  AirError,
  canonical,
  type Family,
  familyOf,
  findLocalAddress,
  isMulticast,
} from '../../../libs/air/addresses.js';
import { SERVICES } from '../../../libs/calls/carrier.js';
import { type ConfigurableTimer, TIMERS } from '../../../libs/calls/timers.js';
import { ConfigError } from '../../../libs/config/user-file.js';
import { isLoopback } from '../../../libs/config/values.js';
import { readGroupKeyFile } from '../../../libs/keying/group-key-file.js';
import { PROFILES, type Profile } from '../../../libs/monp/messages.js';
import { MONP_PORT } from '../../../libs/monp/transport.js';
import { checkTimers, type TimerValues } from '../../../libs/provisioning/protocol-values.js';
import type { SoftRadioOptions } from '../../radio/soft-radio.js';
import { mcpttId, milliseconds, oneOf, wholeNumber } from '../options.js';

const MAX_ORGANIZATION_LENGTH = 255;

/** The relay of examples/relay.yaml, and its first group. */
const EXAMPLE = {
  relayId: 'sip:dispatch@example.org',
  relayAddress: '127.0.0.1',
  groupId: 'sip:fire-1@example.org',
  groupAddress: '239.255.0.1',
};

/** As they were typed. */
export interface RadioFlags {
  id?: string;
  address?: string;
  port?: string;
  group?: string;
  groupAddress?: string;
  profile?: string;
  service?: string;
  organization?: string;
  userAck?: boolean;
  confirmMode?: boolean;
  timer?: string[];
  peer?: string[];
  audioPort?: string;
  floorPort?: string;
  floorPriority?: string;
  octetAlign?: boolean;
  framesPerPacket?: string;
  keys?: string;
  security?: string;
  groupKeys?: string;
  record?: string;
  recordFormat?: string;
}

/** Throws a ConfigError that names the option. The peers are addresses by user ID, the default callee first. */
export function readFlags(flags: RadioFlags): { options: SoftRadioOptions; peers: Map<string, string> } {
  const profile = oneOf('--profile', flags.profile ?? 'standard', PROFILES);
  const service = oneOf('--service', flags.service ?? 'mcptt', SERVICES);
  if (service === 'mcvideo' && profile !== 'standard') {
    throw new ConfigError(`--service: expected mcptt, because ${profile} has no MCVideo carrier`);
  }
  const { groupAddress = EXAMPLE.groupAddress, organization = 'Example Fire Service' } = flags;
  if (!isMulticast(groupAddress)) {
    throw new ConfigError(`--group-address: expected a multicast address, such as 239.255.0.1, got "${groupAddress}"`);
  }
  if (organization.length === 0 || organization.length > MAX_ORGANIZATION_LENGTH) {
    throw new ConfigError(
      `--organization: expected 1 to ${MAX_ORGANIZATION_LENGTH} characters, got ${organization.length}`,
    );
  }
  const family = familyOf(groupAddress);
  const address = ownAddress(flags.address ?? '127.0.0.2', family);

  const peers = new Map<string, string>();
  for (const [id, ip] of pairs('--peer', 'ID=IP', flags.peer)) {
    peers.set(mcpttId('--peer', id), peerAddress('--peer', ip, family));
  }
  if (family === 'ipv4' && isLoopback(address) && !peers.has(EXAMPLE.relayId)) {
    peers.set(EXAMPLE.relayId, EXAMPLE.relayAddress);
  }
  const options = {
    userId: mcpttId('--id', flags.id ?? `sip:radio-${address.split(/[.:]/).at(-1)}@example.org`),
    organization,
    address,
    port: wholeNumber('--port', flags.port ?? String(MONP_PORT), 1, 65_535),
    groupId: mcpttId('--group', flags.group ?? EXAMPLE.groupId),
    groupAddress: canonical(groupAddress),
    profile,
    service,
    userAck: flags.userAck ?? false,
    confirmMode: flags.confirmMode ?? false,
    timers: timersOf(flags.timer, profile),
    audioPort: wholeNumber('--audio-port', flags.audioPort ?? '20000', 1024, 65_535),
    floorPort: wholeNumber('--floor-port', flags.floorPort ?? '20002', 1024, 65_535),
    floor: { priority: wholeNumber('--floor-priority', flags.floorPriority ?? '0', 0, 255) },
    octetAlign: flags.octetAlign ?? false,
    framesPerPacket: wholeNumber('--frames-per-packet', flags.framesPerPacket ?? '1', 1, 12),
    security: securityOf(flags),
    groupKeyFile: groupKeyFileOf(flags),
  };
  return { options, peers };
}

export function peerAddress(what: string, typed: string, family: Family): string {
  if (isIP(typed) && familyOf(typed) === family && !isMulticast(typed)) return canonical(typed);
  throw new ConfigError(`${what}: expected a unicast ${family === 'ipv4' ? 'IPv4' : 'IPv6'} address, got "${typed}"`);
}

function ownAddress(typed: string, family: Family): string {
  try {
    return findLocalAddress(typed, family).address;
  } catch (error) {
    throw error instanceof AirError ? new ConfigError(`--address: ${error.message}`, { cause: error }) : error;
  }
}

function securityOf({ keys, security }: RadioFlags): SoftRadioOptions['security'] {
  const required = oneOf('--security', security ?? 'accept', ['accept', 'require']) === 'require';
  if (keys === undefined && security !== undefined) throw new ConfigError('--security: expected --keys beside it');
  return keys === undefined ? undefined : { keyFile: keys, required };
}

function groupKeyFileOf({ groupKeys, keys }: RadioFlags): string | undefined {
  const isDelivered = groupKeys !== undefined && readGroupKeyFile(groupKeys).some((entry) => 'mikey' in entry);
  if (isDelivered && !keys)
    throw new ConfigError('--group-keys: expected --keys beside it, to open its MIKEY messages');
  return groupKeys;
}

function timersOf(typed: string[] | undefined, profile: Profile): TimerValues {
  const timers: TimerValues = {};
  for (const [name, value] of pairs('--timer', 'NAME=DURATION', typed)) {
    const timer = oneOf('--timer', name, Object.keys(TIMERS[profile]) as ConfigurableTimer[]);
    timers[timer] = milliseconds(`--timer ${timer}`, value);
  }
  const mistakes = checkTimers(timers, profile).map(({ timer, message }) => `--timer ${timer}: ${message}`);
  if (mistakes.length > 0) throw new ConfigError(mistakes.join('\n'));
  return timers;
}

/** Splits at the last "=", because a SIP URI may hold one. */
function pairs(option: string, form: string, typed: string[] = []): [string, string][] {
  return typed.map((pair) => {
    const at = pair.lastIndexOf('=');
    if (at < 0) throw new ConfigError(`${option}: expected ${form}, got "${pair}"`);
    return [pair.slice(0, at), pair.slice(at + 1)];
  });
}
