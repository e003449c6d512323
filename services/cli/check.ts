import { stringify } from 'yaml';
import type { ClientSettings } from '../../libs/calls/settings.js';
import { type ConfigDocument, readConfigFile } from '../../libs/config/load.js';
import { report } from '../../libs/config/user-file.js';
import { formatDuration, formatHostPort } from '../../libs/config/values.js';
import { printable } from '../../libs/logging/printable.js';
import type { Profile } from '../../libs/monp/messages.js';
import type { TimerValues } from '../../libs/provisioning/protocol-values.js';
import { readRoster } from '../../libs/provisioning/roster.js';
import { applyUeConfiguration, readUeConfiguration } from '../../libs/provisioning/ue-configuration.js';
import { describeProxy, proxyFor } from '../../libs/site/uplink/proxy.js';
import type { DispatcherConfig } from '../dispatcher/config.js';
import { dialectOfRadio, ofPrivateCalls, profilesOfRadios } from '../relay/config/derived.js';
import type { RelayConfig } from '../relay/config/schema.js';
import { settingsOfGroup, settingsOfPrivateCalls } from '../relay/config/station-settings.js';
import { checkDispatcherCredentials, checkRelayCredentials } from './check-credentials.js';
import { checkGroupKeyFile, checkGroupKeys } from './check-group-keys.js';
import { checkKeyFile, checkRelayKeys } from './check-keys.js';
import { resolveDispatcherConfig, resolveRelayConfig } from './configuration.js';

const RELAY_KEYS = /^(groups|userid|dispatcher|address)$/i;

export function check(file: string): void {
  if (/\.xml$/i.test(file)) checkUeConfiguration(file);
  else if (/\.[ct]sv$/i.test(file)) checkRoster(file);
  else checkYaml(readConfigFile(file));
}

function checkYaml(document: ConfigDocument): void {
  const checkKeys = hasKey(document, /^(kms|userid)$/i) ? checkKeyFile : checkGroupKeyFile;
  if (!hasKey(document, /^(kms|keys)$/i)) checkService(document);
  else for (const remark of checkKeys(document.file)) console.log(`# ${printable(remark)}`);
}

/** Prints the values that are settled even if others are not, in the form that the relay's YAML takes. */
function checkUeConfiguration(file: string): void {
  const document = readUeConfiguration(file);
  const { timers, counters, mistakes } = applyUeConfiguration(document, 'standard');
  console.log(`# ${printable(file)} gives these values in the standard profile.`);
  if (document.unread.length > 0) console.log(`# Not read: ${printable(document.unread.join(', '))}.`);
  console.log(stringify({ timers: withUnits(timers), counters }).trimEnd());
  if (mistakes.length > 0) throw report(mistakes);
}

function checkRoster(file: string): void {
  const lines = [...readRoster(file)].map(([id, name]) => `${id}  ${name}`);
  console.log([`# ${file} is a valid roster. Radios: ${lines.length}.`, ...lines].map(printable).join('\n'));
}

/** Prints YAML that is itself a valid configuration, with every default written out and no password. */
function checkService(document: ConfigDocument): void {
  const { file } = document;
  const config = hasKey(document, RELAY_KEYS) ? resolveRelayConfig(document) : resolveDispatcherConfig(document);
  const [service, values, remarks] =
    'groups' in config
      ? [
          'relay',
          describeRelay(config),
          [
            ...checkRelayCredentials(config),
            ...checkRelayKeys(config),
            ...checkGroupKeys(config),
            ...checkProxy(config),
          ],
        ]
      : ['dispatcher', describeDispatcher(config), checkDispatcherCredentials(config)];
  console.log(`# ${printable(file)} is a valid ${service} configuration.`);
  for (const remark of remarks) console.log(`# ${printable(remark)}`);
  console.log(stringify(values, { aliasDuplicateObjects: false }).trimEnd());
}

function checkProxy({ dispatcher, uplink }: RelayConfig): string[] {
  const proxy = proxyFor(dispatcher.host, uplink.proxy);
  if (proxy) return [`The uplink goes through ${describeProxy(proxy)}.`];
  return typeof uplink.proxy === 'string' ? [] : ['uplink.proxy is not used, because the dispatcher is on loopback.'];
}

function hasKey({ data }: ConfigDocument, names: RegExp): boolean {
  return Object.keys(data ?? {}).some((key) => names.test(key));
}

function describeRelay(config: RelayConfig): object {
  const { timers: _timers, counters: _counters, packetPriorities: _priorities, ...relay } = config;
  const groups = config.groups.map((group) => {
    const { timers, counters, packetPriorities } = settingsOfGroup(config, group, config.address);
    return { ...group, timers: withUnits(timers), counters, packetPriorities };
  });
  const { dispatcher, http, redis } = config;
  const { heartbeat, proxy } = config.uplink;
  return {
    ...relay,
    dispatcher: formatHostPort(dispatcher),
    uplink: { heartbeat: formatDuration(heartbeat), proxy: typeof proxy === 'string' ? proxy : proxy.label },
    http: formatHostPort(http),
    redis: redis?.shown,
    groups,
    privateCalls: describePrivateCalls(config),
  };
}

/** A default that differs between the radios' profiles is left out, since one value would misstate it. */
function describePrivateCalls(config: RelayConfig): object {
  const dialect = dialectOfRadio(config);
  const { security } = config.privateCalls;
  const settingsIn = (profile: Profile): ClientSettings =>
    settingsOfPrivateCalls(config, { profile, service: 'mcptt' }, config.address);
  const { timers, counters, packetPriorities } = settingsIn(dialect.profile);
  const all: Record<string, number>[] = profilesOfRadios(config).map((profile) => settingsIn(profile).timers);
  const shared = Object.entries(ofPrivateCalls(timers)).filter(([name, ms]) => all.every((each) => each[name] === ms));
  return {
    ...dialect,
    ...config.privateCalls,
    security: { ...security, maxClockSkew: formatDuration(security.maxClockSkew) },
    timers: withUnits(Object.fromEntries(shared)),
    counters: ofPrivateCalls(counters),
    packetPriorities: { private: packetPriorities.private, emergencyPrivate: packetPriorities.emergencyPrivate },
  };
}

function withUnits(timers: TimerValues): object {
  return Object.fromEntries(Object.entries(timers).map(([timer, ms]) => [timer, formatDuration(ms)]));
}

function describeDispatcher(config: DispatcherConfig): object {
  const { grpc, http, redis, retention, recordings, roster } = config;
  if (roster !== undefined) readRoster(roster);
  return {
    ...config,
    grpc: formatHostPort(grpc),
    http: formatHostPort(http),
    redis: redis?.shown,
    retention: describeRetention(retention),
    recordings: { ...recordings, retention: describeRetention(recordings.retention) },
  };
}

function describeRetention(retention: { age: number }): object {
  return { ...retention, age: formatDuration(retention.age) };
}
