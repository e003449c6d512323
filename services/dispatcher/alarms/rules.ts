/** Which alarm a record belongs to, and when that alarm sounds. Pure. docs/alarms.md gives the reasons. */
import { hash } from 'node:crypto';
import { Alarm, type Alarm_Reason } from '../../../libs/api/monp/gateway/v1/alarms.js';
import {
  type Dossier,
  isHeard,
  isLive,
  isSilent,
  leaderOf,
  type Sighting,
  type Subject,
  summarise,
} from './dossier.js';

const ENDED_SIGHTINGS_PER_RELAY = 4;
/** A radio can be out of range of both for this long as it moves from one relay to another. */
const HANDOVER_MS = 60_000;

/** One relay's record of an emergency, as the dispatcher has admitted it. */
export interface Emergency {
  subject: Subject;
  details: Partial<Pick<Alarm, 'groupName' | 'userName' | 'organization' | 'location' | 'position' | 'oddity'>>;
  sighting: Sighting;
  /** How often a radio has raised it. */
  raisings: number;
  /** The control room raised it last. */
  own: boolean;
  /** It is certain to have begun by `sighting.from`. */
  isTimed: boolean;
}

/** How a record last stood. It outlasts the alarm, so that a record which is sent again opens no other. */
export interface Bookmark {
  alarmId: string;
  state: string;
  raisings?: number;
}

/** What the dispatcher holds of a record's subject: its open alarm, and its last closed one. */
export interface Known {
  open: Dossier | undefined;
  closed: (Dossier & { closedAt: number }) | undefined;
  bookmark: Bookmark | undefined;
}

/** `dossier` is the open alarm afterwards, unless the record belongs to one that is closed. */
export function takeEmergency(
  { open, closed, bookmark }: Known,
  emergency: Emergency,
  now: number,
): { dossier?: Dossier; bookmark: Bookmark } {
  const { sighting, raisings, own } = emergency;
  const filedUnder = (alarmId: string): Bookmark => ({ alarmId, state: isLive(sighting) ? 'live' : 'over', raisings });
  const isBack = isLive(sighting) && bookmark?.state === 'over' && !own;
  const raised = isBack || raisings > (bookmark ? (bookmark.raisings ?? 1) : 0);
  const wasClosed = bookmark !== undefined && bookmark.alarmId !== open?.alarm.id;

  const needsAttention = isLive(sighting) || (isSilent(sighting) && bookmark?.state === 'live');
  if (wasClosed && !raised && !needsAttention) return { bookmark: filedUnder(bookmark.alarmId) };
  if (closed && (!bookmark || wasClosed) && !needsAttention && covers(closed, emergency)) {
    return { bookmark: filedUnder(closed.alarm.id) };
  }
  const dossier = open
    ? addTo(open, emergency, raised || (wasClosed && !own), now)
    : openFor(emergency, own && !raised, bookmark?.alarmId ?? '', now);
  return { dossier, bookmark: filedUnder(dossier.alarm.id) };
}

/** Every table of alarms is keyed by this, which is also the first part of an alarm's ID. */
export function keyOfSubject({ kind, groupId, userId }: Subject): string {
  return hash('sha256', JSON.stringify([kind, groupId, userId])).slice(0, 24);
}

export function keyOfAlarmId(id: string): string {
  return id.slice(0, id.indexOf('-'));
}

/** Whether closing an alarm has dealt with a record that is over, and that the alarm did not show. */
function covers({ alarm, sightings, closedAt }: NonNullable<Known['closed']>, emergency: Emergency): boolean {
  const { sighting, isTimed } = emergency;
  if (isTimed && sighting.from >= closedAt) return false;
  if (isTimed && sighting.onAir === 'ON_AIR_ENDED_BY_PERSON') return true;
  return !isLive(alarm) && isHeardElsewhere(emergency, sightings);
}

/** Whether another relay has told of this very emergency. Relays share no ID for an alert, so time has to tell. */
function isHeardElsewhere({ subject, sighting }: Emergency, sightings: Sighting[]): boolean {
  if (subject.kind === 'KIND_PRIVATE_EMERGENCY') return false;
  const endOf = (each: Sighting): number => each.until ?? each.offlineAt ?? Infinity;
  const earlier = sightings.filter((each) => each.relayId === sighting.relayId && each.sourceId !== sighting.sourceId);
  const isSame = (other: Sighting): boolean =>
    sighting.from <= endOf(other) &&
    other.from <= endOf(sighting) + HANDOVER_MS &&
    earlier.every((each) => other.from >= endOf(each));
  return sightings.some(
    (other) => other.relayId !== sighting.relayId && (other.sourceId === sighting.sourceId || isSame(other)),
  );
}

/** The ID is derived, so that a dispatcher which has lost its data gives the same one again. */
function openFor({ subject, details, sighting }: Emergency, own: boolean, after: string, now: number): Dossier {
  const first = hash('sha256', JSON.stringify([sighting.relayId, sighting.sourceId, after])).slice(0, 12);
  const alarm = Alarm.create({
    id: `${keyOfSubject(subject)}-${first}`,
    ...subject,
    ...details,
    fromControlRoom: own,
    raisedAt: new Date(sighting.raisedAt),
    handling: own ? 'HANDLING_TAKEN' : 'HANDLING_NEW',
    takenAt: own ? new Date(now) : undefined,
    reason: 'REASON_RAISED',
    soundedAt: new Date(now),
  });
  return summarise(alarm, [sighting]);
}

function addTo(before: Dossier, emergency: Emergency, raised: boolean, now: number): Dossier {
  const { relayId, sourceId } = emergency.sighting;
  const previous = before.sightings.find((each) => each.relayId === relayId && each.sourceId === sourceId);
  const sighting = previous && !raised ? withTimesOf(previous, emergency.sighting) : emergency.sighting;
  const all = [...before.sightings.filter((each) => each !== previous), sighting];
  const ended = all.filter((each) => each.relayId === relayId && !isLive(each)).sort((a, b) => b.version - a.version);
  const sightings = all.filter((each) => ended.indexOf(each) < ENDED_SIGHTINGS_PER_RELAY);

  const isLatest = isLive(sighting) || leaderOf(sightings) === sighting;
  const { alarm } = summarise(isLatest ? withDetails(before.alarm, emergency) : before.alarm, sightings);
  const isAgain =
    raised && (!isHeardElsewhere(emergency, before.sightings) || (isLive(alarm) && !isLive(before.alarm)));
  const reason = isAgain ? 'REASON_RAISED_AGAIN' : lossOfContact(before.alarm, alarm, sighting);
  if (!reason) return { alarm, sightings };
  const sounding = { handling: 'HANDLING_NEW', reason, soundedAt: new Date(now), fromControlRoom: false } as const;
  return { alarm: { ...alarm, ...sounding, revision: before.alarm.revision + 1 }, sightings };
}

/** A relay that is offline keeps the alarm live, but is no comfort when the last that is online loses the radio. */
function lossOfContact(before: Alarm, after: Alarm, sighting: Sighting): Alarm_Reason | undefined {
  const isLost = isSilent(after) ? !isSilent(before) : isSilent(sighting) && isHeard(before) && after.stale;
  return isLost && !after.fromControlRoom ? 'REASON_CONTACT_LOST' : undefined;
}

/** A relay that has restarted knows less of when things happened than it told at the time. */
function withTimesOf(previous: Sighting, sighting: Sighting): Sighting {
  const until = previous.version === sighting.version && !isLive(sighting) ? previous.until : undefined;
  return { ...sighting, from: previous.from, until: until ?? sighting.until };
}

function withDetails(alarm: Alarm, { details: { location, position, ...names } }: Emergency): Alarm {
  return location?.length ? { ...alarm, ...names, location, position } : { ...alarm, ...names };
}
