/** What an alarm shows, as a function of its relays' records, their presence and what operators did. Pure. */
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';

/** There is at most one open alarm for each. */
export type Subject = Pick<Alarm, 'kind' | 'groupId' | 'userId'>;

export type Standing = Pick<Alarm, 'onAir' | 'outcome'> & Partial<Pick<Alarm, 'endedBy' | 'endedByName'>>;

/** What an alarm keeps of one relay's record. Times are in milliseconds, and those of its end absent while it is live. */
export interface Sighting extends Standing {
  relayId: string;
  sourceId: string;
  version: number;
  callId: string;
  unservedGroup?: boolean;
  /** The radio's IP address. A relay of the first release gives none. */
  address?: string;
  /** By the relay's clock, to be shown. */
  raisedAt: number;
  endedAt?: number;
  /** By the dispatcher's clock, to be compared: the latest raising, and the end or the last time that it was heard. */
  from: number;
  until?: number;
  /** The relay is offline, and since when. */
  stale: boolean;
  offlineAt?: number;
}

export interface Dossier {
  alarm: Alarm;
  sightings: Sighting[];
}

export type Presence = (relayId: string) => Pick<Relay, 'online' | 'since'> | undefined;

export function isLive({ onAir }: Pick<Standing, 'onAir'>): boolean {
  return onAir === 'ON_AIR_LIVE';
}

export function isSilent({ onAir }: Pick<Standing, 'onAir'>): boolean {
  return onAir === 'ON_AIR_CONTACT_LOST';
}

/** Live at a relay that is online. */
export function isHeard(what: Sighting | Alarm): boolean {
  return isLive(what) && !what.stale;
}

export function withPresence({ alarm, sightings }: Dossier, presence: Presence): Dossier {
  const present = sightings.map((each) => {
    const relay = presence(each.relayId);
    return relay ? { ...each, stale: !relay.online, offlineAt: relay.online ? undefined : Number(relay.since) } : each;
  });
  return summarise(alarm, present);
}

/** Undefined if no other relay has heard the alarm. */
export function withoutRelay({ alarm, sightings }: Dossier, relayId: string): Dossier | undefined {
  const others = sightings.filter((each) => each.relayId !== relayId);
  return others.length === 0 ? undefined : summarise(alarm, others);
}

/** Brings an alarm into line with these sightings. */
export function summarise(before: Alarm, sightings: Sighting[]): Dossier {
  const latest = latestAtEachRelay(sightings);
  const leader = leaderOf(sightings, latest);
  const alarm: Alarm = {
    ...before,
    revision: before.revision + Number(leader.onAir !== before.onAir),
    onAir: leader.onAir,
    outcome: leader.outcome,
    endedBy: leader.endedBy ?? '',
    endedByName: leader.endedByName ?? '',
    endedAt: leader.endedAt === undefined ? undefined : new Date(leader.endedAt),
    callId: leader.callId,
    stale: isLive(leader) && !sightings.some(isHeard),
    relays: latest.map(({ relayId, onAir, stale, sourceId, unservedGroup = false }) => ({
      relayId,
      onAir,
      stale,
      sourceId,
      unservedGroup,
    })),
  };
  return { alarm, sightings };
}

/** The sighting that speaks for all: a live one, or else the last to end. A relay that missed a person's END has no say. */
export function leaderOf(sightings: Sighting[], latest = latestAtEachRelay(sightings)): Sighting {
  const missedTheEnd = (each: Sighting): boolean =>
    isSilent(each) &&
    sightings.some(({ onAir, sourceId }) => onAir === 'ON_AIR_ENDED_BY_PERSON' && sourceId === each.sourceId);
  return greatest(latest, (each) => (missedTheEnd(each) ? -Infinity : (each.until ?? Infinity)));
}

function latestAtEachRelay(sightings: Sighting[]): Sighting[] {
  return [...new Set(sightings.map(({ relayId }) => relayId))].sort().map((relayId) =>
    greatest(
      sightings.filter((each) => each.relayId === relayId),
      (each) => (isLive(each) ? Infinity : each.version),
    ),
  );
}

function greatest(sightings: Sighting[], weightOf: (sighting: Sighting) => number): Sighting {
  return sightings.reduce((best, each) => (weightOf(each) >= weightOf(best) ? each : best));
}
