/** What follows from several keys of a relay's configuration. */
import { PRIORITY_PORT_COUNT } from '../../../libs/air/air.js';
import type { Profile } from '../../../libs/monp/messages.js';
import { isOfFloor, isOfPrivateCalls } from '../../../libs/provisioning/protocol-values.js';
import type { Dialect, RelayConfig } from './schema.js';

interface Dialects {
  groups: Dialect[];
  privateCalls: Partial<Dialect>;
  radios: Partial<Dialect>[];
}

/** The relay's keys that a group, or `privateCalls`, takes unless it has its own. */
export const INHERITED_KEYS = ['timers', 'counters', 'packetPriorities', 'mediaPriorities', 'authorisation', 'voice'];

/** What a radio speaks in private calls: its own keys, over `privateCalls`, over what all groups share. */
export function dialectOfRadio({ groups, privateCalls }: Dialects, radio: Partial<Dialect> = {}): Dialect {
  const allDraft = groups.every((group) => group.profile === 'rel13-draft');
  const allVideo = groups.every((group) => group.service === 'mcvideo');
  return {
    profile: radio.profile ?? privateCalls.profile ?? (allDraft ? 'rel13-draft' : 'standard'),
    service: radio.service ?? privateCalls.service ?? (allVideo ? 'mcvideo' : 'mcptt'),
  };
}

export function profilesOfRadios(config: Dialects): Profile[] {
  return [...new Set([{}, ...config.radios].map((radio) => dialectOfRadio(config, radio).profile))];
}

/** The entries of a table of timers or counters that private calls use. */
export function ofPrivateCalls<Value>(table: Record<string, Value>): Record<string, Value> {
  return entriesOf(table, (name) => isOfPrivateCalls(name) || isOfFloor(name));
}

export function entriesOf<Value>(
  table: Record<string, Value>,
  isWanted: (name: string) => boolean,
): Record<string, Value> {
  return Object.fromEntries(Object.entries(table).filter(([name]) => isWanted(name)));
}

export function signallingPorts({ port, priorityPorts }: RelayConfig): number[] {
  if (priorityPorts === undefined) return [port];
  return [port, ...Array.from({ length: PRIORITY_PORT_COUNT }, (_, index) => priorityPorts + index)];
}
