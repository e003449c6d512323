import { isIP } from 'node:net';
import { z } from 'zod';
import { canonical, familyOf, isMulticast, isSubnet } from '../../libs/air/addresses.js';
import { PRIORITY_PORT_COUNT } from '../../libs/air/air.js';
import { type Authorisation, PERMISSIONS } from '../../libs/calls/authorisation.js';
import { SERVICES } from '../../libs/calls/carrier.js';
import { RELAY_PRIVATE_CALLS } from '../../libs/calls/relay/private-watch.js';
import { TIMERS } from '../../libs/calls/timers.js';
import { checkTimers, counterValues, packetPriorityValues, timerValues } from '../../libs/config/protocol.js';
import { hostPort, isLoopback, serviceKeys } from '../../libs/config/values.js';
import { filePath, keyPairFiles } from '../../libs/credentials/settings.js';
import { IEI_SPELLINGS } from '../../libs/monp/encode.js';
import { PROFILES, type Profile } from '../../libs/monp/messages.js';
import { MONP_PORT } from '../../libs/monp/transport.js';
import { LIMITS } from './limits.js';
import { securityKeys } from './security/settings.js';
import { groupVoiceKeys, voiceKeys } from './voice/settings.js';

const mcpttId = z
  .string()
  .max(LIMITS.idLength)
  .regex(/^\S+$/, 'expected an MCPTT ID with no spaces, such as sip:name@example.org');

const ipAddress = z.string().refine(isIP, 'expected an IP address').transform(canonical);

const authorisation: z.ZodType<Authorisation> = z
  .strictObject(Object.fromEntries(Object.keys(PERMISSIONS).map((name) => [name, z.boolean().optional()])))
  .prefault({});

const group = z.strictObject({
  id: mcpttId,
  name: z.string().max(200).default(''),
  address: z
    .string()
    .refine(isMulticast, 'expected a multicast address, such as 239.255.0.1 or ff15::1')
    .transform(canonical),
  profile: z.enum(PROFILES).default('standard'),
  service: z.enum(SERVICES).default('mcptt'),
  confirmMode: z.boolean().default(false),
  correctEndedPriority: z.boolean().default(false),
  voice: groupVoiceKeys.optional(),
  bridged: z.boolean().default(false),
  authorisation,
  timers: timerValues,
  counters: counterValues,
  packetPriorities: packetPriorityValues,
});

const radio = z.strictObject({
  id: mcpttId,
  address: z.string().refine(isUnicast, "expected the radio's own IP address").transform(canonical).optional(),
  profile: z.enum(PROFILES).optional(),
  service: z.enum(SERVICES).optional(),
  protect: z.boolean().optional(),
});

const privateCalls = z.strictObject({
  profile: z.enum(PROFILES).optional(),
  service: z.enum(SERVICES).optional(),
  autoAnswer: z.boolean().default(true),
  max: z.int().min(0).max(LIMITS.privateCalls).default(RELAY_PRIVATE_CALLS),
  emergencyReserve: z.int().min(0).max(LIMITS.privateCalls).default(8),
  useFloorControl: z.boolean().default(true),
  hideRejectReason: z.boolean().default(false),
  security: securityKeys.prefault({}),
  timers: timerValues,
  counters: counterValues,
  packetPriorities: packetPriorityValues,
});

/** What one source address may do. */
const limits = z.strictObject({
  datagramsPerSecond: z.int().min(1).default(2000),
  alertsPerSource: z.int().min(1).max(LIMITS.alerts).default(10_000),
  privateCallsPerSource: z.int().min(1).default(400),
  broadcastsPerSource: z.int().min(1).max(LIMITS.broadcasts).default(32),
  radiosPerSource: z.int().min(1).max(LIMITS.radios).default(5000),
  urgentEventsPerDay: z.int().min(1).default(30_000),
});

const relay = z.strictObject({
  id: z.string().regex(/^[\w.-]{1,64}$/, 'expected 1 to 64 letters, digits, dots, dashes and underscores'),
  userId: mcpttId,
  organization: z.string().min(1).max(LIMITS.organizationLength).default('Control room'),
  address: z
    .string()
    .refine(isOwnAddress, "expected this host's own IP address on the radios' network, or an interface name"),
  waitForAddress: z.boolean().default(false),
  port: z.int().min(1).max(65_535).default(MONP_PORT),
  priorityPorts: z
    .int()
    .min(1)
    .max(65_536 - PRIORITY_PORT_COUNT)
    .optional(),
  radioSubnets: z.array(z.string().refine(isSubnet, 'expected a subnet, such as 192.0.2.0/24')).max(256).default([]),
  otherRelays: z.array(ipAddress).max(256).default([]),
  ieis: z.enum(IEI_SPELLINGS).default('hex'),
  dispatcher: hostPort,
  tls: z.strictObject({ caFile: filePath, ...keyPairFiles, serverName: z.string().min(1).optional() }).optional(),
  insecure: z.boolean().default(false),
  http: hostPort.prefault('127.0.0.1:8081'),
  ...serviceKeys,
  standby: z.boolean().default(false),
  limits: limits.prefault({}),
  voice: voiceKeys.prefault({}),
  ueConfiguration: z.string().min(1).optional(),
  timers: timerValues,
  counters: counterValues,
  packetPriorities: packetPriorityValues,
  authorisation,
  groups: z.array(group).min(1).max(LIMITS.groups),
  privateCalls: privateCalls.prefault({ timers: {}, counters: {}, packetPriorities: {} }),
  radios: z.array(radio).max(LIMITS.configuredRadios).default([]),
});

export type RelayConfig = z.output<typeof relay>;
export type GroupConfig = z.output<typeof group>;
/** How a group or a radio speaks MONP. */
export type Dialect = Pick<GroupConfig, 'profile' | 'service'>;

interface Mistake {
  path: (string | number)[];
  message: string;
}

const NO_DRAFT_VIDEO = 'expected mcptt, because rel13-draft has no MCVideo carrier';

export const relayConfig = relay.superRefine((config, context) => {
  const seen = new Set<string>();
  for (const { path, message } of [...mistakesIn(config), ...mistakesInRadios(config), ...mistakesInVoice(config)]) {
    const mistake = `${path.join('.')}: ${message}`;
    if (!seen.has(mistake)) context.addIssue({ code: 'custom', path, message });
    seen.add(mistake);
  }
});

/** What a radio speaks in private calls: its own keys, over `privateCalls`, over what all groups share. */
export function dialectOfRadio({ groups, privateCalls }: RelayConfig, radio: Partial<Dialect> = {}): Dialect {
  const allDraft = groups.every((group) => group.profile === 'rel13-draft');
  const allVideo = groups.every((group) => group.service === 'mcvideo');
  return {
    profile: radio.profile ?? privateCalls.profile ?? (allDraft ? 'rel13-draft' : 'standard'),
    service: radio.service ?? privateCalls.service ?? (allVideo ? 'mcvideo' : 'mcptt'),
  };
}

export function profilesOfRadios(config: RelayConfig): Profile[] {
  return [...new Set([{}, ...config.radios].map((radio) => dialectOfRadio(config, radio).profile))];
}

/** The entries of a table of timers or counters that private calls use. */
export function ofPrivateCalls<Value>(table: Record<string, Value>): Record<string, Value> {
  return Object.fromEntries(Object.entries(table).filter(([name]) => /^[TC]FP/.test(name)));
}

export function signallingPorts({ port, priorityPorts }: RelayConfig): number[] {
  if (priorityPorts === undefined) return [port];
  return [port, ...Array.from({ length: PRIORITY_PORT_COUNT }, (_, index) => priorityPorts + index)];
}

function isUnicast(text: string): boolean {
  return isIP(text) !== 0 && !isMulticast(text) && !['0.0.0.0', '::'].includes(canonical(text));
}

function isDraftVideo({ profile, service }: Dialect): boolean {
  return profile === 'rel13-draft' && service === 'mcvideo';
}

function isOwnAddress(text: string): boolean {
  if (isIP(text)) return isUnicast(text);
  return /^[\w.@-]{1,15}$/.test(text) && !/^[\d.]+$/.test(text);
}

/** What is wrong only in the light of another key. */
function* mistakesIn(config: RelayConfig): Generator<Mistake> {
  if (!config.tls && !config.insecure && !isLoopback(config.dispatcher.host)) {
    yield {
      path: ['dispatcher'],
      message: 'expected a loopback address (or tls, which monp-gateway init writes; or insecure: true)',
    };
  }
  if (config.standby && !config.redis) {
    yield { path: ['standby'], message: 'expected `redis` to be set too, to a server that both processes share' };
  }
  const { port, priorityPorts } = config;
  if (priorityPorts !== undefined && port >= priorityPorts && port < priorityPorts + PRIORITY_PORT_COUNT) {
    yield {
      path: ['priorityPorts'],
      message: `expected the first of eight ports, none of which is \`port\` (${port})`,
    };
  }
  for (const [index, { id, address, profile, service, timers }] of config.groups.entries()) {
    if (isDraftVideo({ profile, service })) yield { path: ['groups', index, 'service'], message: NO_DRAFT_VIDEO };
    const earlier = config.groups.slice(0, index);
    if (earlier.some((other) => other.id === id)) {
      yield { path: ['groups', index, 'id'], message: 'expected an ID that no other group has' };
    }
    if (earlier.some((other) => other.address === address && other.profile !== profile)) {
      yield { path: ['groups', index, 'address'], message: 'expected an address that no group of another profile has' };
    }
    // Either alert timer may yet come from the UE configuration, and the pair is judged once that has been read.
    const { TFE1, TFE2 } = TIMERS[profile];
    const pending = config.ueConfiguration === undefined ? {} : { TFE1: TFE1.max, TFE2: TFE2.min };
    for (const { timer, message } of checkTimers({ ...pending, ...config.timers, ...timers }, profile)) {
      yield { path: timer in timers ? ['groups', index, 'timers', timer] : ['timers', timer], message };
    }
  }
}

function* mistakesInVoice(config: RelayConfig): Generator<Mistake> {
  const taken = [MONP_PORT, ...signallingPorts(config)];
  for (const [index, own = {}] of [config.voice, ...config.groups.map(({ voice }) => voice)].entries()) {
    const ports = { ...config.voice, ...own };
    for (const key of ['audioPort', 'floorPort'] as const) {
      if (!(key in own)) continue;
      const path = index === 0 ? ['voice', key] : ['groups', index - 1, 'voice', key];
      if (taken.includes(ports[key])) yield { path, message: 'expected a port that MONP does not use' };
      if (ports.audioPort === ports.floorPort) yield { path, message: 'expected audioPort and floorPort to differ' };
    }
  }
}

function* mistakesInRadios(config: RelayConfig): Generator<Mistake> {
  if (isDraftVideo(dialectOfRadio(config))) yield { path: ['privateCalls', 'service'], message: NO_DRAFT_VIDEO };
  const { timers } = config.privateCalls;
  for (const profile of profilesOfRadios(config)) {
    for (const { timer, message } of checkTimers(ofPrivateCalls({ ...config.timers, ...timers }), profile)) {
      yield { path: timer in timers ? ['privateCalls', 'timers', timer] : ['timers', timer], message };
    }
  }
  const families = new Set(config.groups.map(({ address }) => familyOf(address)));
  const ids = new Set([config.userId]);
  for (const [index, radio] of config.radios.entries()) {
    const at = (key: string, message: string): Mistake => ({ path: ['radios', index, key], message });
    if (ids.has(radio.id)) yield at('id', 'expected an ID that neither the relay nor another radio has');
    ids.add(radio.id);
    if (radio.address !== undefined && !families.has(familyOf(radio.address))) {
      yield at('address', 'expected an address in the IP family of some group');
    }
    if (radio.protect !== undefined && config.privateCalls.security.policy === (radio.protect ? 'off' : 'require')) {
      yield at(
        'protect',
        `this contradicts privateCalls.security.policy, which is ${config.privateCalls.security.policy}`,
      );
    }
    if (isDraftVideo(dialectOfRadio(config, radio))) yield at('service', NO_DRAFT_VIDEO);
  }
}
