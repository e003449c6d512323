import { isIP } from 'node:net';
import { z } from 'zod';
import { canonical, isMulticast } from '../../libs/air/addresses.js';
import { TIMERS } from '../../libs/calls/timers.js';
import { checkTimers, counterValues, packetPriorityValues, timerValues } from '../../libs/config/protocol.js';
import { hostPort, isLoopback, serviceKeys } from '../../libs/config/values.js';
import { IEI_SPELLINGS } from '../../libs/monp/encode.js';
import { PROFILES } from '../../libs/monp/messages.js';
import { MONP_PORT } from '../../libs/monp/transport.js';
import { LIMITS } from './limits.js';

const mcpttId = z
  .string()
  .max(LIMITS.idLength)
  .regex(/^\S+$/, 'expected an MCPTT ID with no spaces, such as sip:name@example.org');

const ipAddress = z.string().refine(isIP, 'expected an IP address').transform(canonical);

const group = z.strictObject({
  id: mcpttId,
  name: z.string().max(200).default(''),
  address: z
    .string()
    .refine(isMulticast, 'expected a multicast address, such as 239.255.0.1 or ff15::1')
    .transform(canonical),
  profile: z.enum(PROFILES).default('standard'),
  confirmMode: z.boolean().default(false),
  correctEndedPriority: z.boolean().default(false),
  timers: timerValues,
  counters: counterValues,
  packetPriorities: packetPriorityValues,
});

const relay = z.strictObject({
  id: z.string().regex(/^[\w.-]{1,64}$/, 'expected 1 to 64 letters, digits, dots, dashes and underscores'),
  userId: mcpttId,
  organization: z.string().min(1).max(LIMITS.organizationLength).default('Control room'),
  address: z
    .string()
    .refine(isOwnAddress, "expected this host's own IP address on the radios' network, or an interface name"),
  port: z.int().min(1).max(65_535).default(MONP_PORT),
  otherRelays: z.array(ipAddress).max(256).default([]),
  ieis: z.enum(IEI_SPELLINGS).default('hex'),
  dispatcher: hostPort,
  insecure: z.boolean().default(false),
  http: hostPort.prefault('127.0.0.1:8081'),
  ...serviceKeys,
  ueConfiguration: z.string().min(1).optional(),
  timers: timerValues,
  counters: counterValues,
  packetPriorities: packetPriorityValues,
  groups: z.array(group).min(1).max(LIMITS.groups),
});

export type RelayConfig = z.output<typeof relay>;
export type GroupConfig = z.output<typeof group>;

export const relayConfig = relay.superRefine((config, context) => {
  const seen = new Set<string>();
  for (const { path, message } of mistakesIn(config)) {
    const mistake = `${path.join('.')}: ${message}`;
    if (!seen.has(mistake)) context.addIssue({ code: 'custom', path, message });
    seen.add(mistake);
  }
});

function isOwnAddress(text: string): boolean {
  if (isIP(text)) return !isMulticast(text) && !['0.0.0.0', '::'].includes(canonical(text));
  return /^[\w.@-]{1,15}$/.test(text) && !/^[\d.]+$/.test(text);
}

/** What is wrong only in the light of another key. */
function* mistakesIn(config: RelayConfig): Generator<{ path: (string | number)[]; message: string }> {
  if (!config.insecure && !isLoopback(config.dispatcher.host)) {
    yield {
      path: ['dispatcher'],
      message: 'expected a loopback address unless `insecure: true` is set, because the uplink is not encrypted',
    };
  }
  for (const [index, { id, address, profile, timers }] of config.groups.entries()) {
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
