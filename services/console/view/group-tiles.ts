import type { Call, Relay } from '../api/json.js';
import { aboutCallType, byName, millisOf } from './format.js';

/** A relay that serves the group, with its part in the tile's call. */
export interface Site {
  relay: Relay;
  call: Call | undefined;
  broadcasts: Call[];
}

/** A group and its call. Scenes that are out of each other's range have a call each, and so a tile each. */
export interface Tile {
  key: string;
  groupId: string;
  name: string;
  /** As the best-informed relay has it. */
  call: Call | undefined;
  /** The best one to send a command to comes first. */
  sites: Site[];
}

/** Emergencies, then imminent perils, then the rest by name: an ordinary call does not move its tile. */
export function groupTiles(relays: Relay[], calls: Call[]): Tile[] {
  const callsAt = new Map<string, Call[]>();
  for (const call of calls) {
    const place = `${call.relayId} ${call.groupId}`;
    callsAt.set(place, [...(callsAt.get(place) ?? []), call]);
  }
  const groups = new Map<string, { name: string; sites: Site[] }>();
  for (const relay of relays) {
    for (const { id, name } of relay.groups) {
      const here = callsAt.get(`${relay.id} ${id}`) ?? [];
      const [call] = here.filter((each) => !isBroadcast(each)).sort(byWeight);
      const group = groups.get(id) ?? { name, sites: [] };
      group.name ||= name;
      group.sites.push({ relay, call, broadcasts: here.filter(isBroadcast) });
      groups.set(id, group);
    }
  }
  return [...groups]
    .flatMap(([groupId, { name, sites }]) => tilesOf(groupId, name, sites))
    .sort((a, b) => rankOf(b.call) - rankOf(a.call) || byName(a.name || a.groupId, b.name || b.groupId));
}

/** One for each originator: a broadcast's ID is each relay's own, so it cannot tell which are the same. */
export function broadcastsOf({ sites }: Tile): Call[] {
  return [...new Map(sites.flatMap(({ broadcasts }) => broadcasts).map((each) => [each.startedBy, each])).values()];
}

function tilesOf(groupId: string, name: string, all: Site[]): Tile[] {
  const calls = all.flatMap(({ call }) => call ?? []).sort((a, b) => millisOf(a.startedAt) - millisOf(b.startedAt));
  const [first, ...others] = new Set(calls.map(({ id }) => id));
  return [first, ...others].map((callId, index) => {
    const sites = all.filter(({ call }) => (call ? call.id === callId : index === 0)).sort(bySuitability);
    const [call] = sites.flatMap((site) => site.call ?? []).sort(byWeight);
    return { key: `${index} ${groupId}`, groupId, name, call, sites };
  });
}

function isBroadcast({ callType }: Call): boolean {
  return callType === 'CALL_TYPE_BROADCAST';
}

function rankOf(call: Call | undefined): number {
  return aboutCallType(call?.callType).rank;
}

/** When relays disagree, an emergency is shown. */
function byWeight(a: Call, b: Call): number {
  return rankOf(b) - rankOf(a) || Number(a.stale) - Number(b.stale) || millisOf(a.startedAt) - millisOf(b.startedAt);
}

function bySuitability(a: Site, b: Site): number {
  const joined = ({ call }: Site): number => Number(call?.participation === 'PARTICIPATION_JOINED');
  return (
    Number(b.relay.online) - Number(a.relay.online) ||
    Number(b.call !== undefined) - Number(a.call !== undefined) ||
    rankOf(b.call) - rankOf(a.call) ||
    joined(b) - joined(a) ||
    byName(a.relay.id, b.relay.id)
  );
}
