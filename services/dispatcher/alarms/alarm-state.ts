/** What an alarm shows, as a function of its relays' records, their presence and what operators did. Pure. */
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';

/** There is at most one open alarm for each. */
export type AlarmSubject = Pick<Alarm, 'kind' | 'groupId' | 'userId'>;

export type OnAirState = Pick<Alarm, 'onAir' | 'outcome'> & Partial<Pick<Alarm, 'endedBy' | 'endedByName'>>;

/** What an alarm keeps of one relay's record. Times are in milliseconds, and those of its end absent while it is live. */
export interface RelayReport extends OnAirState {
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

/** An alarm as control rooms see it, with the reports that it is made from. */
export interface AlarmState {
  alarm: Alarm;
  reports: RelayReport[];
}

export type Presence = (relayId: string) => Pick<Relay, 'online' | 'since'> | undefined;

export function isLive({ onAir }: Pick<OnAirState, 'onAir'>): boolean {
  return onAir === 'ON_AIR_LIVE';
}

export function isSilent({ onAir }: Pick<OnAirState, 'onAir'>): boolean {
  return onAir === 'ON_AIR_CONTACT_LOST';
}

/** Live at a relay that is online. */
export function isHeard(what: RelayReport | Alarm): boolean {
  return isLive(what) && !what.stale;
}

export function withPresence({ alarm, reports }: AlarmState, presence: Presence): AlarmState {
  const present = reports.map((each) => {
    const relay = presence(each.relayId);
    return relay ? { ...each, stale: !relay.online, offlineAt: relay.online ? undefined : Number(relay.since) } : each;
  });
  return summarise(alarm, present);
}

/** Undefined if no other relay has heard the alarm. */
export function withoutRelay({ alarm, reports }: AlarmState, relayId: string): AlarmState | undefined {
  const others = reports.filter((each) => each.relayId !== relayId);
  return others.length === 0 ? undefined : summarise(alarm, others);
}

/** Brings an alarm into line with these reports. */
export function summarise(before: Alarm, reports: RelayReport[]): AlarmState {
  const latest = latestAtEachRelay(reports);
  const deciding = decidingReport(reports, latest);
  const alarm: Alarm = {
    ...before,
    revision: before.revision + Number(deciding.onAir !== before.onAir),
    onAir: deciding.onAir,
    outcome: deciding.outcome,
    endedBy: deciding.endedBy ?? '',
    endedByName: deciding.endedByName ?? '',
    endedAt: deciding.endedAt === undefined ? undefined : new Date(deciding.endedAt),
    callId: deciding.callId,
    stale: isLive(deciding) && !reports.some(isHeard),
    relays: latest.map(({ relayId, onAir, stale, sourceId, unservedGroup = false }) => ({
      relayId,
      onAir,
      stale,
      sourceId,
      unservedGroup,
    })),
  };
  return { alarm, reports };
}

/** The report that the alarm shows: a live one, or else the last to end. One that missed a person's END is passed over. */
export function decidingReport(reports: RelayReport[], latest = latestAtEachRelay(reports)): RelayReport {
  const missedTheEnd = (each: RelayReport): boolean =>
    isSilent(each) &&
    reports.some(({ onAir, sourceId }) => onAir === 'ON_AIR_ENDED_BY_PERSON' && sourceId === each.sourceId);
  return greatest(latest, (each) => (missedTheEnd(each) ? -Infinity : (each.until ?? Infinity)));
}

function latestAtEachRelay(reports: RelayReport[]): RelayReport[] {
  return [...new Set(reports.map(({ relayId }) => relayId))].sort().map((relayId) =>
    greatest(
      reports.filter((each) => each.relayId === relayId),
      (each) => (isLive(each) ? Infinity : each.version),
    ),
  );
}

function greatest(reports: RelayReport[], weightOf: (report: RelayReport) => number): RelayReport {
  return reports.reduce((best, each) => (weightOf(each) >= weightOf(best) ? each : best));
}
