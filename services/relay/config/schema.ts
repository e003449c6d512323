/** The keys of a relay's configuration, each judged alone. */
import { isIP } from 'node:net';
import { z } from 'zod';
import { canonical, isMulticast, isSubnet } from '../../../libs/air/addresses.js';
import { PRIORITY_PORT_COUNT } from '../../../libs/air/air.js';
import { type Authorisation, PERMISSIONS } from '../../../libs/calls/authorisation.js';
import { SERVICES } from '../../../libs/calls/carrier.js';
import { NEVER_EMPTY } from '../../../libs/config/conform.js';
import { hostPort, logLevel } from '../../../libs/config/values.js';
import { filePath, keyPairFiles } from '../../../libs/credentials/settings.js';
import { IEI_SPELLINGS } from '../../../libs/monp/encode.js';
import { PROFILES } from '../../../libs/monp/messages.js';
import { MONP_PORT } from '../../../libs/monp/transport.js';
import { counterValues, packetPriorityValues, timerValues } from '../../../libs/provisioning/protocol-values.js';
import { storageKeys } from '../../../libs/redis/target.js';
import { RELAY_EMERGENCY_RESERVE, RELAY_PRIVATE_CALLS } from '../../../libs/relaying/watch/private-watch.js';
import { uplinkKeys } from '../../../libs/site/uplink/settings.js';
import { LIMITS } from '../limits.js';
import { securityKeys } from '../security/settings.js';
import { floorPriority, groupVoiceKeys, voiceKeys } from '../voice/settings.js';

const mcpttId = z
  .string()
  .max(LIMITS.idLength)
  .regex(/^\S+$/, 'expected an MCPTT ID with no spaces, such as sip:name@example.org');

const ipAddress = z.string().refine(isIP, 'expected an IP address').transform(canonical);

const authorisation: z.ZodType<Authorisation> = z
  .strictObject(Object.fromEntries(Object.keys(PERMISSIONS).map((name) => [name, z.boolean().optional()])))
  .prefault({});

const statusId = z.int().min(0).max(65_535);
const statuses = z
  .array(z.strictObject({ id: statusId, name: z.string().min(1).max(200) }))
  .max(LIMITS.statuses)
  .optional();
const alarmStatuses = z.array(statusId).max(LIMITS.statuses).optional();

const group = z.strictObject({
  /** A group document (TS 24.481), which gives the keys that are not set here. */
  document: filePath.optional(),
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
  keyFile: filePath.optional().register(NEVER_EMPTY, {
    message: "expected the file of the group's keys, got nothing; remove keyFile only if the group is not encrypted",
  }),
  /** Both are on by default if there is a `keyFile`. */
  protectMedia: z.boolean().optional(),
  protectFloor: z.boolean().optional(),
  members: z
    .array(z.strictObject({ id: mcpttId, priority: floorPriority }))
    .max(LIMITS.members)
    .optional(),
  statuses,
  alarmStatuses,
  authorisation,
  timers: timerValues,
  counters: counterValues,
  packetPriorities: packetPriorityValues,
  mediaPriorities: packetPriorityValues.optional(),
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
  emergencyReserve: z.int().min(0).max(LIMITS.privateCalls).default(RELAY_EMERGENCY_RESERVE),
  useFloorControl: z.boolean().default(true),
  hideRejectReason: z.boolean().default(false),
  security: securityKeys.prefault({}),
  timers: timerValues,
  counters: counterValues,
  packetPriorities: packetPriorityValues,
  mediaPriorities: packetPriorityValues.optional(),
});

/** What one source address may do. */
const limits = z.strictObject({
  datagramsPerSecond: z.int().min(1).default(2000),
  alertsPerSource: z.int().min(1).max(LIMITS.alerts).default(10_000),
  privateCallsPerSource: z.int().min(1).default(400),
  broadcastsPerSource: z.int().min(1).max(LIMITS.broadcasts).default(32),
  radiosPerSource: z.int().min(1).max(LIMITS.radios).default(5000),
  messagesPerMinute: z.int().min(1).default(600),
  urgentEventsPerDay: z.int().min(1).default(30_000),
});

export const relayKeys = z.strictObject({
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
  /** What becomes of an emergency that is heard on a group which is not under `groups`. */
  unservedGroups: z.enum(['alarm', 'ignore']).default('alarm'),
  /** Which MCData carriers are also logged as octets. */
  mcdataHeard: z.enum(['all', 'unread']).default('all'),
  statuses,
  alarmStatuses,
  otherRelays: z.array(ipAddress).max(256).default([]),
  ieis: z.enum(IEI_SPELLINGS).default('hex'),
  dispatcher: hostPort,
  uplink: uplinkKeys.prefault({}),
  tls: z.strictObject({ caFile: filePath, ...keyPairFiles, serverName: z.string().min(1).optional() }).optional(),
  insecure: z.boolean().default(false),
  http: hostPort.prefault('127.0.0.1:8081'),
  ...storageKeys,
  logLevel,
  standby: z.boolean().default(false),
  limits: limits.prefault({}),
  voice: voiceKeys.prefault({}),
  /** One at most of each document of TS 24.484. They give the keys that are not set here. */
  documents: z.array(filePath).optional(),
  /** One more of `documents`. */
  ueConfiguration: z.string().min(1).optional(),
  timers: timerValues,
  counters: counterValues,
  packetPriorities: packetPriorityValues,
  mediaPriorities: packetPriorityValues.optional(),
  authorisation,
  groups: z.array(group).min(1).max(LIMITS.groups),
  privateCalls: privateCalls.prefault({ timers: {}, counters: {}, packetPriorities: {} }),
  radios: z.array(radio).max(LIMITS.configuredRadios).default([]),
});

export type RelayConfig = z.output<typeof relayKeys>;
export type GroupConfig = z.output<typeof group>;
/** How a group or a radio speaks MONP. */
export type Dialect = Pick<GroupConfig, 'profile' | 'service'>;

function isUnicast(text: string): boolean {
  return isIP(text) !== 0 && !isMulticast(text) && !['0.0.0.0', '::'].includes(canonical(text));
}

function isOwnAddress(text: string): boolean {
  if (isIP(text)) return isUnicast(text);
  return /^[\w.@-]{1,15}$/.test(text) && !/^[\d.]+$/.test(text);
}
