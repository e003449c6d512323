/** How news changes one alarm. Pure. */
import { Alarm, type Alarm_Reason } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { News, Standing } from './news.js';

const ENDED_SIGHTINGS_PER_RELAY = 4;
/** How much earlier one relay may have heard an alert than another did, their clocks' difference included. */
const HEAD_START_MS = 60_000;

/** One alert, priority or private call at one relay. Times are in milliseconds. */
export interface Sighting extends Standing {
  relayId: string;
  sourceId: string;
  callId: string;
  raisedAt: number;
  /** Absent while it is live. */
  endedAt?: number;
  stale: boolean;
}

/** An alarm, with the sightings from which its state on air follows. */
export interface Dossier {
  alarm: Alarm;
  sightings: Sighting[];
}

export function openDossier(id: string, relayId: string, news: News, now: number): Dossier {
  const sighting = sightingOf(relayId, news, now);
  const alarm = Alarm.create({
    id,
    revision: 1,
    ...news.subject,
    ...news.details,
    fromControlRoom: news.own,
    raisedAt: new Date(sighting.raisedAt),
    handling: news.own ? 'HANDLING_TAKEN' : 'HANDLING_NEW',
    takenAt: news.own ? new Date(now) : undefined,
    reason: 'REASON_RAISED',
    soundedAt: new Date(now),
  });
  return summarise(alarm, [sighting]);
}

/** `raised` says that the news is of a raising that this relay has not told of before. */
export function addNews(before: Dossier, relayId: string, news: News, raised: boolean, now: number): Dossier {
  const previous = before.sightings.find((each) => each.relayId === relayId && each.sourceId === news.sourceId);
  const fresh = sightingOf(relayId, news, now);
  const sighting = { ...fresh, raisedAt: previous?.raisedAt ?? fresh.raisedAt };
  const all = previous
    ? before.sightings.map((each) => (each === previous ? sighting : each))
    : [...before.sightings, sighting];
  const surplus = all.filter((each) => each.relayId === relayId && !isLive(each)).slice(0, -ENDED_SIGHTINGS_PER_RELAY);
  const sightings = all.filter((each) => !surplus.includes(each));

  const isLatest = isLive(sighting) || leaderOf(sightings) === sighting;
  const after = summarise(isLatest ? withDetails(before.alarm, news) : before.alarm, sightings);
  if (raised && !news.own && !isKnown(before, relayId, news, now)) return sound(after, 'REASON_RAISED_AGAIN', now);
  if (!after.alarm.fromControlRoom && losesContact(before, after, news))
    return sound(after, 'REASON_CONTACT_LOST', now);
  return revised(before, after);
}

/** Whether a raising is one that the alarm has already, from another relay or from before a merge. */
export function isKnown({ sightings }: Dossier, relayId: string, news: News, now: number): boolean {
  const others = sightings.filter((each) => each.relayId !== relayId || each.sourceId !== news.sourceId);
  const { kind } = news.subject;
  if (kind === 'KIND_PRIVATE_EMERGENCY') return false;
  if (kind !== 'KIND_ALERT') {
    return isLive(news)
      ? others.some((each) => isHeard(each) && (each.sourceId === news.sourceId || each.callId !== news.callId))
      : others.some((each) => each.sourceId === news.sourceId);
  }
  // Relays share no ID for an alert, so time has to tell. What began before this relay's last one ended is older.
  const last = others.findLast((each) => each.relayId === relayId);
  const elsewhere = others.filter((each) => each.relayId !== relayId && each.raisedAt >= (last?.endedAt ?? 0));
  if (isLive(news)) return elsewhere.some(isHeard);
  const heardAt = (news.raises ? news.at : news.raisedAt)?.getTime() ?? now;
  return elsewhere.some(
    ({ raisedAt, endedAt }) => heardAt >= raisedAt - HEAD_START_MS && heardAt <= (endedAt ?? heardAt),
  );
}

/** `isOnline` gives undefined for a relay of which it knows nothing. */
export function withPresence(dossier: Dossier, isOnline: (relayId: string) => boolean | undefined): Dossier {
  const sightings = dossier.sightings.map((each) => ({ ...each, stale: !(isOnline(each.relayId) ?? !each.stale) }));
  return summarise(dossier.alarm, sightings);
}

/** Undefined if no other relay has heard the alarm. */
export function withoutRelay(dossier: Dossier, relayId: string): Dossier | undefined {
  const sightings = dossier.sightings.filter((each) => each.relayId !== relayId);
  return sightings.length === 0 ? undefined : revised(dossier, summarise(dossier.alarm, sightings));
}

export function isLive({ onAir }: Pick<Standing, 'onAir'>): boolean {
  return onAir === 'ON_AIR_LIVE';
}

/** Live at a relay that is online. */
export function isHeard(what: Sighting | Alarm): boolean {
  return isLive(what) && !what.stale;
}

/** A relay that is offline keeps the alarm live, but is no comfort when the last that is online loses the radio. */
function losesContact(before: Dossier, after: Dossier, news: News): boolean {
  if (after.alarm.onAir === 'ON_AIR_CONTACT_LOST') return before.alarm.onAir !== 'ON_AIR_CONTACT_LOST';
  return news.onAir === 'ON_AIR_CONTACT_LOST' && isHeard(before.alarm) && after.alarm.stale;
}

function sound({ alarm, sightings }: Dossier, reason: Alarm_Reason, now: number): Dossier {
  const sounding = { handling: 'HANDLING_NEW', reason, soundedAt: new Date(now), fromControlRoom: false } as const;
  return { alarm: { ...alarm, ...sounding, revision: alarm.revision + 1 }, sightings };
}

function revised(before: Dossier, { alarm, sightings }: Dossier): Dossier {
  return { alarm: { ...alarm, revision: alarm.revision + Number(alarm.onAir !== before.alarm.onAir) }, sightings };
}

function withDetails(alarm: Alarm, { details: { location, position, ...names } }: News): Alarm {
  return location?.length ? { ...alarm, ...names, location, position } : { ...alarm, ...names };
}

function sightingOf(relayId: string, news: News, now: number): Sighting {
  const { sourceId, callId, onAir, outcome, endedBy, endedByName } = news;
  const at = news.at?.getTime() ?? now;
  const times = { raisedAt: news.raisedAt?.getTime() ?? at, endedAt: isLive(news) ? undefined : at };
  return { relayId, sourceId, callId, onAir, outcome, endedBy, endedByName, ...times, stale: false };
}

function summarise(alarm: Alarm, sightings: Sighting[]): Dossier {
  const leader = leaderOf(sightings);
  const relayIds = [...new Set(sightings.map(({ relayId }) => relayId))].sort();
  const relays = relayIds.map((relayId) => {
    const { onAir, stale, sourceId } = leaderOf(sightings.filter((each) => each.relayId === relayId));
    return { relayId, onAir, stale, sourceId, unservedGroup: false };
  });
  const { onAir, outcome, endedBy = '', endedByName = '', callId } = leader;
  const endedAt = leader.endedAt === undefined ? undefined : new Date(leader.endedAt);
  const stale = isLive(leader) && !sightings.some(isHeard);
  return { alarm: { ...alarm, onAir, outcome, endedBy, endedByName, endedAt, callId, stale, relays }, sightings };
}

/** The sighting that speaks for all: a live one, or else the last to end. A relay that missed a person's END has no say. */
function leaderOf(sightings: Sighting[]): Sighting {
  const endedByPerson = new Set(
    sightings.filter(({ onAir }) => onAir === 'ON_AIR_ENDED_BY_PERSON').map(({ sourceId }) => sourceId),
  );
  const weight = ({ onAir, sourceId, endedAt }: Sighting): number =>
    onAir === 'ON_AIR_CONTACT_LOST' && endedByPerson.has(sourceId) ? -Infinity : (endedAt ?? Infinity);
  return sightings.reduce((leader, each) => (weight(each) >= weight(leader) ? each : leader));
}
