/** Which alarm a record belongs to, and when that alarm sounds. Pure. docs/explanation/alarms.md gives the reasons. */

import { hash } from 'node:crypto';
import { Alarm, type Alarm_Reason } from '../../../libs/api/monp/gateway/v1/alarms.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import {
  type AlarmState,
  type AlarmSubject,
  decidingReport,
  isHeard,
  isLive,
  isSilent,
  type RelayReport,
  summarise,
} from './alarm-state.js';

const ENDED_REPORTS_PER_RELAY = 4;
/** A radio can be out of range of both for this long as it moves from one relay to another. */
const HANDOVER_MS = MINUTE_MS;

/** One relay's record of an emergency, as the dispatcher has admitted it. */
export interface Emergency {
  subject: AlarmSubject;
  details: Partial<
    Pick<Alarm, 'groupName' | 'userName' | 'organization' | 'location' | 'position' | 'oddity' | 'status'>
  >;
  report: RelayReport;
  /** How often a radio has raised it. */
  raisings: number;
  /** The control room raised it last. */
  own: boolean;
  /** It is certain to have begun by `report.from`. */
  isTimed: boolean;
}

/** How a record last stood. It outlasts the alarm, so that a record which is sent again opens no other. */
export interface SeenRecord {
  alarmId: string;
  state: string;
  raisings?: number;
}

/** What the dispatcher holds of a record's subject: its open alarm, and its last closed one. */
export interface SubjectState {
  open: AlarmState | undefined;
  closed: (AlarmState & { closedAt: number }) | undefined;
  seen: SeenRecord | undefined;
}

/** `state` is the open alarm afterwards, unless the record belongs to one that is closed. */
export function applyEmergency(
  { open, closed, seen }: SubjectState,
  emergency: Emergency,
  now: number,
): { state?: AlarmState; seen: SeenRecord } {
  const { report, raisings, own } = emergency;
  const seenAs = (alarmId: string): SeenRecord => ({ alarmId, state: isLive(report) ? 'live' : 'over', raisings });
  const isBack = isLive(report) && seen?.state === 'over' && !own;
  const raised = isBack || raisings > (seen ? (seen.raisings ?? 1) : 0);
  const wasClosed = seen !== undefined && seen.alarmId !== open?.alarm.id;

  const needsAttention = isLive(report) || (isSilent(report) && seen?.state === 'live');
  if (wasClosed && !raised && !needsAttention) return { seen: seenAs(seen.alarmId) };
  if (closed && (!seen || wasClosed) && !needsAttention && covers(closed, emergency)) {
    return { seen: seenAs(closed.alarm.id) };
  }
  const state = open
    ? addTo(open, emergency, raised || (wasClosed && !own), now)
    : openFor(emergency, own && !raised, seen?.alarmId ?? '', now);
  return { state, seen: seenAs(state.alarm.id) };
}

/** Every table of alarms is keyed by this, which is also the first part of an alarm's ID. */
export function keyOfSubject({ kind, groupId, userId }: AlarmSubject): string {
  return hash('sha256', JSON.stringify([kind, groupId, userId])).slice(0, 24);
}

export function keyOfAlarmId(id: string): string {
  return id.slice(0, id.indexOf('-'));
}

/** Whether closing an alarm has dealt with a record that is over, and that the alarm did not show. */
function covers({ alarm, reports, closedAt }: NonNullable<SubjectState['closed']>, emergency: Emergency): boolean {
  const { report, isTimed } = emergency;
  if (isTimed && report.from >= closedAt) return false;
  if (isTimed && report.onAir === 'ON_AIR_ENDED_BY_PERSON') return true;
  return !isLive(alarm) && isHeardElsewhere(emergency, reports);
}

/** Whether another relay has told of this very emergency. Relays share no ID for an alert, so time has to tell. */
function isHeardElsewhere({ subject, report }: Emergency, reports: RelayReport[]): boolean {
  if (subject.kind === 'KIND_PRIVATE_EMERGENCY') return false;
  // A status lasts no time, so only its ID can tell.
  const hasDuration = subject.kind !== 'KIND_STATUS';
  const endOf = (each: RelayReport): number => each.until ?? each.offlineAt ?? Infinity;
  const earlier = reports.filter((each) => each.relayId === report.relayId && each.sourceId !== report.sourceId);
  const isSame = (other: RelayReport): boolean =>
    hasDuration &&
    report.from <= endOf(other) &&
    other.from <= endOf(report) + HANDOVER_MS &&
    earlier.every((each) => other.from >= endOf(each));
  return reports.some(
    (other) => other.relayId !== report.relayId && (other.sourceId === report.sourceId || isSame(other)),
  );
}

/** The ID is derived, so that a dispatcher which has lost its data gives the same one again. */
function openFor({ subject, details, report }: Emergency, own: boolean, after: string, now: number): AlarmState {
  const first = hash('sha256', JSON.stringify([report.relayId, report.sourceId, after])).slice(0, 12);
  const alarm = Alarm.create({
    id: `${keyOfSubject(subject)}-${first}`,
    ...subject,
    ...details,
    fromControlRoom: own,
    positionAt: details.position && new Date(report.raisedAt),
    raisedAt: new Date(report.raisedAt),
    handling: own ? 'HANDLING_TAKEN' : 'HANDLING_NEW',
    takenAt: own ? new Date(now) : undefined,
    reason: 'REASON_RAISED',
    soundedAt: new Date(now),
  });
  return summarise(alarm, [report]);
}

function addTo(before: AlarmState, emergency: Emergency, raised: boolean, now: number): AlarmState {
  const { relayId, sourceId } = emergency.report;
  const previous = before.reports.find((each) => each.relayId === relayId && each.sourceId === sourceId);
  const report = previous && !raised ? withTimesOf(previous, emergency.report) : emergency.report;
  const all = [...before.reports.filter((each) => each !== previous), report];
  const ended = all.filter((each) => each.relayId === relayId && !isLive(each)).sort((a, b) => b.version - a.version);
  const reports = all.filter((each) => ended.indexOf(each) < ENDED_REPORTS_PER_RELAY);

  const isLatest = isLive(report) || decidingReport(reports) === report;
  const { alarm } = summarise(isLatest ? withDetails(before.alarm, emergency, now) : before.alarm, reports);
  const isAgain = raised && (!isHeardElsewhere(emergency, before.reports) || (isLive(alarm) && !isLive(before.alarm)));
  const reason = isAgain ? 'REASON_RAISED_AGAIN' : lossOfContact(before.alarm, alarm, report);
  if (!reason) return { alarm, reports };
  const sounding = { handling: 'HANDLING_NEW', reason, soundedAt: new Date(now), fromControlRoom: false } as const;
  return { alarm: { ...alarm, ...sounding, revision: before.alarm.revision + 1 }, reports };
}

/** A relay that is offline keeps an alarm live. The alarm sounds all the same when the last online relay loses the radio. */
function lossOfContact(before: Alarm, after: Alarm, report: RelayReport): Alarm_Reason | undefined {
  const isLost = isSilent(after) ? !isSilent(before) : isSilent(report) && isHeard(before) && after.stale;
  if (!isLost || after.fromControlRoom) return undefined;
  // There is no contact to lose with a status, which is sent once.
  return after.kind === 'KIND_STATUS' ? 'REASON_RAISED_AGAIN' : 'REASON_CONTACT_LOST';
}

/** A relay that has restarted knows less of when things happened than it told at the time. */
function withTimesOf(previous: RelayReport, report: RelayReport): RelayReport {
  const until = previous.version === report.version && !isLive(report) ? previous.until : undefined;
  return { ...report, from: previous.from, until: until ?? report.until };
}

function withDetails(
  alarm: Alarm,
  { details: { location, position, ...names }, report }: Emergency,
  now: number,
): Alarm {
  if (!location?.length || location.equals(alarm.location)) return { ...alarm, ...names };
  return { ...alarm, ...names, location, position, positionAt: position && new Date(report.endedAt ?? now) };
}
