import { familyOf, type LocalOf } from '../../../libs/air/addresses.js';
import {
  type ClientSettings,
  clientSettings,
  type GroupSettings,
  groupSettings,
} from '../../../libs/calls/settings.js';
import type { StationHost } from '../../../libs/calls/station.js';
import { mediaOptions } from '../voice/settings.js';
import { dialectOfRadio } from './derived.js';
import type { Dialect, GroupConfig, RelayConfig } from './schema.js';

/** Stands in until the interface has an address, when nothing is sent. */
const UNSPECIFIED = { ipv4: '0.0.0.0', ipv6: '::' };

/** A group's own keys over the relay's, over the defaults of its profile. */
export function settingsOfGroup(config: RelayConfig, group: GroupConfig, address: string): GroupSettings {
  return groupSettings({
    userId: config.userId,
    organization: config.organization,
    address,
    groupId: group.id,
    groupAddress: group.address,
    profile: group.profile,
    service: group.service,
    authorisation: { ...config.authorisation, ...group.authorisation },
    confirmMode: group.confirmMode,
    correctEndedPriority: group.correctEndedPriority,
    ...mediaOptions(config.voice, group.voice),
    ...(group.bridged && { bridgedAs: config.id }),
    timers: { ...config.timers, ...group.timers },
    counters: { ...config.counters, ...group.counters },
    packetPriorities: { ...config.packetPriorities, ...group.packetPriorities },
  });
}

/** Their `address` follows the interface. */
export function settingsOfGroups(config: RelayConfig, localOf: LocalOf): GroupSettings[] {
  return config.groups.map((group) => {
    const family = familyOf(group.address);
    return {
      ...settingsOfGroup(config, group, UNSPECIFIED[family]),
      get address(): string {
        return localOf(family)?.address ?? UNSPECIFIED[family];
      },
    };
  });
}

/** The keys of `privateCalls` over the relay's, over the defaults of the radio's profile. */
export function settingsOfPrivateCalls(
  config: RelayConfig,
  { profile, service }: Dialect,
  address: string,
): ClientSettings {
  const { userId, organization, authorisation, privateCalls } = config;
  const { max, emergencyReserve, autoAnswer, useFloorControl, hideRejectReason } = privateCalls;
  return clientSettings({
    userId,
    organization,
    address,
    profile,
    service,
    authorisation,
    maxPrivateCalls: max,
    emergencyReserve,
    autoAnswer,
    useFloorControl,
    hideRejectReason,
    ...mediaOptions(config.voice),
    timers: { ...config.timers, ...privateCalls.timers },
    counters: { ...config.counters, ...privateCalls.counters },
    packetPriorities: { ...config.packetPriorities, ...privateCalls.packetPriorities },
  });
}

/** Has settings for any peer, so that a stored call can end properly whatever has changed in the configuration. */
export function settingsForPeers(config: RelayConfig, localOf: LocalOf): StationHost['settingsFor'] {
  const made = new Map<string, ClientSettings>();
  return (peer) => {
    const family = familyOf(peer.address);
    const address = localOf(family)?.address ?? UNSPECIFIED[family];
    const key = `${peer.profile} ${peer.service} ${family}`;
    const known = made.get(key);
    const settings = known?.address === address ? known : settingsOfPrivateCalls(config, peer, address);
    made.set(key, settings);
    return settings;
  };
}

export function dialectsOfRadios(config: RelayConfig): (userId: string) => Dialect {
  const usual = dialectOfRadio(config);
  const configured = new Map(config.radios.map((radio) => [radio.id, dialectOfRadio(config, radio)]));
  return (userId) => configured.get(userId) ?? usual;
}
