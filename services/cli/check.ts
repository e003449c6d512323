import { stringify } from 'yaml';
import { type ConfigDocument, readConfigFile } from '../../libs/config/load.js';
import { formatDuration, formatHostPort } from '../../libs/config/values.js';
import { printable } from '../../libs/logging/printable.js';
import type { DispatcherConfig } from '../dispatcher/config.js';
import type { RelayConfig } from '../relay/config.js';
import { settingsOfGroup } from '../relay/settings.js';
import { resolveDispatcherConfig, resolveRelayConfig } from './configuration.js';

const RELAY_KEYS = /^(groups|userid|dispatcher|address)$/i;

/** Prints YAML that is itself a valid configuration, with every default written out and no password. */
export function check(file: string): void {
  const document = readConfigFile(file);
  const [service, values] = isRelay(document)
    ? ['relay', describeRelay(resolveRelayConfig(document))]
    : ['dispatcher', describeDispatcher(resolveDispatcherConfig(document))];
  console.log(`# ${printable(file)} is a valid ${service} configuration.`);
  console.log(stringify(values, { aliasDuplicateObjects: false }).trimEnd());
}

function isRelay({ data }: ConfigDocument): boolean {
  return Object.keys(data ?? {}).some((key) => RELAY_KEYS.test(key));
}

function describeRelay(config: RelayConfig): object {
  const { timers: _timers, counters: _counters, packetPriorities: _priorities, ...relay } = config;
  const groups = config.groups.map((group) => {
    const { timers, counters, packetPriorities } = settingsOfGroup(config, group, config.address);
    const durations = Object.entries(timers).map(([timer, ms]) => [timer, formatDuration(ms)]);
    return { ...group, timers: Object.fromEntries(durations), counters, packetPriorities };
  });
  const { dispatcher, http, redis } = config;
  return { ...relay, dispatcher: formatHostPort(dispatcher), http: formatHostPort(http), redis: redis?.label, groups };
}

function describeDispatcher(config: DispatcherConfig): object {
  const { grpc, http, redis, retention } = config;
  return {
    ...config,
    grpc: formatHostPort(grpc),
    http: formatHostPort(http),
    redis: redis?.label,
    retention: { ...retention, age: formatDuration(retention.age) },
  };
}
