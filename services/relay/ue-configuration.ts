import { dirname, resolve } from 'node:path';
import { checkTimers } from '../../libs/config/protocol.js';
import type { Mistake } from '../../libs/config/tree.js';
import { applyUeConfiguration, readUeConfiguration } from '../../libs/config/ue-configuration.js';
import { report } from '../../libs/config/user-file.js';
import type { RelayConfig } from './config.js';

/** Gives each group what the radios' own configuration sets and the YAML does not. Throws a ConfigError. */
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
  if (all.length > 0) throw report(all);
  return { ...config, ueConfiguration: document.file, groups };
}
