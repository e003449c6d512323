import { type Family, familyOf, findLocalAddress } from '../../libs/air/addresses.js';
import { type GroupSettings, groupSettings } from '../../libs/calls/settings.js';
import { type Dialect, dialectOfRadio, type GroupConfig, type RelayConfig } from './config.js';

/** A group's own keys over the relay's, over the defaults of its profile. */
export function settingsOfGroup(config: RelayConfig, group: GroupConfig, address: string): GroupSettings {
  return groupSettings({
    userId: config.userId,
    organization: config.organization,
    address,
    groupId: group.id,
    groupAddress: group.address,
    profile: group.profile,
    confirmMode: group.confirmMode,
    correctEndedPriority: group.correctEndedPriority,
    timers: { ...config.timers, ...group.timers },
    counters: { ...config.counters, ...group.counters },
    packetPriorities: { ...config.packetPriorities, ...group.packetPriorities },
  });
}

/** Fails if this host has no address on the radios' network in some group's IP family. */
export function settingsOfGroups(config: RelayConfig): GroupSettings[] {
  const addresses: Partial<Record<Family, string>> = {};
  return config.groups.map((group) => {
    const family = familyOf(group.address);
    addresses[family] ??= findLocalAddress(config.address, family).address;
    return settingsOfGroup(config, group, addresses[family]);
  });
}

export function dialectsOfRadios(config: RelayConfig): (userId: string) => Dialect {
  const usual = dialectOfRadio(config);
  const configured = new Map(config.radios.map((radio) => [radio.id, dialectOfRadio(config, radio)]));
  return (userId) => configured.get(userId) ?? usual;
}
