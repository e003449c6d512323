import { dirname } from 'node:path';
import type { ClientSettings } from '../../libs/calls/settings.js';
import { type ConfigDocument, readConfigFile } from '../../libs/config/load.js';
import type { TreeNode } from '../../libs/config/tree.js';
import { formatDuration, formatHostPort } from '../../libs/config/values.js';
import { printable } from '../../libs/logging/printable.js';
import type { Profile } from '../../libs/monp/messages.js';
import { holdsGroupKeys, readXml, recognise } from '../../libs/provisioning/document.js';
import { isOfFloor, isOfPrivateCalls } from '../../libs/provisioning/protocol-values.js';
import { readRoster } from '../../libs/provisioning/roster.js';
import { describeProxy, proxyFor } from '../../libs/site/uplink/proxy.js';
import type { DispatcherConfig } from '../dispatcher/config.js';
import { dialectOfRadio, entriesOf, ofPrivateCalls, profilesOfRadios } from '../relay/config/derived.js';
import type { RelayConfig } from '../relay/config/schema.js';
import { settingsOfGroup, settingsOfPrivateCalls } from '../relay/config/station-settings.js';
import { checkAbilities } from './check-abilities.js';
import { checkDispatcherCredentials, checkRelayCredentials } from './check-credentials.js';
import { checkDocument } from './check-document.js';
import { checkGroupKeyFile, checkGroupKeys } from './check-group-keys.js';
import { checkKeyFile, checkRelayKeys } from './check-keys.js';
import { withOrigins } from './check-origins.js';
import { resolveDispatcher, resolveRelay } from './configuration.js';

const RELAY_KEYS = /^(groups|userid|dispatcher|address)$/i;

type Tables = Record<'timers' | 'counters' | 'packetPriorities', Record<string, number>>;

interface Checked {
  service: string;
  values: object;
  tree: TreeNode;
  remarks: string[];
}

export function check(file: string): void {
  if (/\.xml$/i.test(file)) checkXml(file);
  else if (/\.[ct]sv$/i.test(file)) checkRoster(file);
  else checkYaml(readConfigFile(file));
}

function checkXml(file: string): void {
  const root = readXml(file);
  const hasKeys = holdsGroupKeys(root);
  if (hasKeys) printRemarks(checkGroupKeyFile(file));
  if (!hasKeys || recognise(file, root)) checkDocument(file);
}

function printRemarks(remarks: string[]): void {
  for (const remark of remarks) console.log(`# ${printable(remark)}`);
}

function checkYaml(document: ConfigDocument): void {
  const checkKeys = hasKey(document, /^(kms|userid)$/i) ? checkKeyFile : checkGroupKeyFile;
  if (!hasKey(document, /^(kms|keys)$/i)) checkService(document);
  else printRemarks(checkKeys(document.file));
}

function checkRoster(file: string): void {
  const lines = [...readRoster(file)].map(([id, name]) => `${id}  ${name}`);
  console.log([`# ${file} is a valid roster. Radios: ${lines.length}.`, ...lines].map(printable).join('\n'));
}

/** Prints YAML that is itself a valid configuration, with every default written out and no password. */
function checkService(document: ConfigDocument): void {
  const { service, values, tree, remarks } = (hasKey(document, RELAY_KEYS) ? checkRelay : checkDispatcher)(document);
  printRemarks([`${document.file} is a valid ${service} configuration.`, ...remarks]);
  console.log(withOrigins(values, tree, dirname(document.file)));
}

function checkRelay(document: ConfigDocument): Checked {
  const { config, tree, notes } = resolveRelay(document);
  const remarks = [
    ...checkRelayCredentials(config),
    ...checkRelayKeys(config),
    ...checkGroupKeys(config),
    ...checkProxy(config),
    ...notes.map((note) => `Note: ${note}.`),
    ...checkAbilities(config),
  ];
  return { service: 'relay', values: describeRelay(config), tree, remarks };
}

function checkDispatcher(document: ConfigDocument): Checked {
  const { config, tree } = resolveDispatcher(document);
  return {
    service: 'dispatcher',
    values: describeDispatcher(config),
    tree,
    remarks: checkDispatcherCredentials(config),
  };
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
    const { timers, counters, packetPriorities } = tablesOf(settingsOfGroup(config, group, config.address));
    const isOfGroups = (name: string): boolean => !isOfPrivateCalls(name);
    return {
      ...group,
      timers: withUnits(entriesOf(timers, isOfGroups)),
      counters: entriesOf(counters, isOfGroups),
      packetPriorities,
    };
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
  const settingsIn = (profile: Profile): Tables =>
    tablesOf(settingsOfPrivateCalls(config, { profile, service: 'mcptt' }, config.address));
  const { timers, counters, packetPriorities } = settingsIn(dialect.profile);
  const all = profilesOfRadios(config).map((profile) => settingsIn(profile).timers);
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

function tablesOf({ timers, counters, packetPriorities, floor }: ClientSettings): Tables {
  return {
    timers: { ...timers, ...entriesOf(floor.timers, isOfFloor) },
    counters: { ...counters, ...floor.counters },
    packetPriorities,
  };
}

function withUnits(timers: Record<string, number>): object {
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
