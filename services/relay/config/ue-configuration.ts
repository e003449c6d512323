import { dirname, resolve } from 'node:path';
import type { Mistake } from '../../../libs/config/tree.js';
import { report } from '../../../libs/config/user-file.js';
import { checkTimers } from '../../../libs/provisioning/protocol-values.js';
import { applyUeConfiguration, readUeConfiguration } from '../../../libs/provisioning/ue-configuration.js';
import { ofPrivateCalls, profilesOfRadios } from './derived.js';
import type { RelayConfig } from './schema.js';

/** Gives each group, and private calls, what the radios' own configuration sets and the YAML does not. Throws a ConfigError. */
export function withUeConfiguration(config: RelayConfig, yamlFile: string): RelayConfig {
  if (config.ueConfiguration === undefined) return config;
  const document = readUeConfiguration(resolve(dirname(yamlFile), config.ueConfiguration));
  const all: Mistake[] = [];
  const groups = config.groups.map((group) => {
    const { timers, counters, mistakes } = applyUeConfiguration(document, group.profile, {
      timers: { ...config.timers, ...group.timers },
      counters: { ...config.counters, ...group.counters },
    });
    all.push(...mistakes);
    // What is still wrong is a timer of the YAML that does not suit another.
    for (const { timer, message } of mistakes.length > 0 ? [] : checkTimers(timers, group.profile)) {
      all.push({ origin: { source: yamlFile }, path: ['timers', timer], message });
    }
    return { ...group, timers, counters };
  });
  const elements = new Map(Object.entries(ofPrivateCalls(Object.fromEntries(document.elements))));
  const privateCalls = { ...config.privateCalls };
  // An element has one value, but each profile has its own range for it.
  for (const profile of profilesOfRadios(config)) {
    const { mistakes, ...tuning } = applyUeConfiguration({ ...document, elements }, profile, {
      timers: { ...config.timers, ...config.privateCalls.timers },
      counters: { ...config.counters, ...config.privateCalls.counters },
    });
    all.push(...mistakes);
    Object.assign(privateCalls, tuning);
  }
  if (all.length > 0) throw report(all);
  return { ...config, ueConfiguration: document.file, groups, privateCalls };
}
