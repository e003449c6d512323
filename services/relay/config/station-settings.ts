import { familyOf, type LocalOf } from '../../../libs/air/addresses.js';
import {
  type ClientOptions,
  type ClientSettings,
  clientSettings,
  type GroupSettings,
  groupSettings,
} from '../../../libs/calls/settings.js';
import type { StationHost } from '../../../libs/calls/station.js';
import { isOfFloor } from '../../../libs/provisioning/protocol-values.js';
import { mediaOptions } from '../voice/settings.js';
import { dialectOfRadio, entriesOf } from './derived.js';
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
    ...(group.bridged && { bridgedAs: config.id }),
    ...tuning(config, group),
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
    ...tuning(config, privateCalls),
  });
}

/** The keys of a group or of `privateCalls` over the relay's, with floor control's parted from those of calls. */
function tuning(config: RelayConfig, own: Partial<GroupConfig>): Partial<ClientOptions> {
  const { floor, ...media } = mediaOptions(config.voice, own.voice);
  const tables = (isWanted: (name: string) => boolean): Record<'timers' | 'counters', Record<string, number>> => ({
    timers: entriesOf({ ...config.timers, ...own.timers }, isWanted),
    counters: entriesOf({ ...config.counters, ...own.counters }, isWanted),
  });
  const userPriorities = own.members && new Map(own.members.map(({ id, priority }) => [id, priority]));
  return {
    ...media,
    ...tables((name) => !isOfFloor(name)),
    floor: { ...floor, ...tables(isOfFloor), userPriorities },
    packetPriorities: { ...config.packetPriorities, ...own.packetPriorities },
    mediaPriorities: { ...config.mediaPriorities, ...own.mediaPriorities },
  };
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
