/** What a site keeps of one emergency. proto/ describes the fields at `EmergencyRecord`. */

import type { EmergencyRecord } from '../../api/monp/gateway/v1/emergencies.js';
import type { Status } from '../../api/monp/gateway/v1/messages.js';
import { SITE_LIMITS } from '../limits.js';

export type Subject = Pick<EmergencyRecord, 'groupId' | 'userId'> & { alarmKind: EmergencyRecord['kind'] };

/** An emergency as a message or a machine describes it. */
export interface Description extends Subject {
  id: string;
  organization?: string;
  locationHex?: string;
  callId?: string;
  fromControlRoom?: boolean;
  oddity?: string;
  unservedGroup?: boolean;
  status?: Status;
}

export interface EmergencyStatus extends Pick<EmergencyRecord, 'onAir' | 'outcome'> {
  endedBy?: string;
}

/** Times are milliseconds since 1970. */
interface Lifetime extends EmergencyStatus {
  kind: 'emergency';
  version: number;
  raisings: number;
  raisedAt: number;
  endedAt?: number;
  /** When the dispatcher was found to hold this version of one that is over. */
  storedAt?: number;
  /** The address that it was first heard from. */
  source: string;
}

/** A site may describe its emergencies with more fields. They are stored, and do not go to the dispatcher. */
export type Emergency<Described extends Description = Description> = Described & Lifetime;

export const LIVE: EmergencyStatus = { onAir: 'ON_AIR_LIVE', outcome: '' };

export function silent(outcome = ''): EmergencyStatus {
  return { onAir: 'ON_AIR_CONTACT_LOST', outcome };
}

export function ended(outcome: string): EmergencyStatus {
  return { onAir: 'ON_AIR_ENDED', outcome };
}

export function endedByPerson(endedBy: string, outcome: string): EmergencyStatus {
  return { onAir: 'ON_AIR_ENDED_BY_PERSON', outcome, endedBy: cut(endedBy) };
}

/** For text from a message that no limit has been applied to. It is copied, because a slice would keep all of it in memory. */
export function cut(text: string, length: number = SITE_LIMITS.idLength): string {
  return text.length <= length ? text : Buffer.from(text.slice(0, length)).toString();
}

/** An event's cause as an outcome. */
export function inWords(cause: string): string {
  return cause.replace('CAUSE_', '').replaceAll('_', ' ').toLowerCase();
}

export function isLive(status: EmergencyStatus | undefined): boolean {
  return status?.onAir === 'ON_AIR_LIVE';
}

/** Live or silent: its user may still need help. */
export function isUnended(status: EmergencyStatus | undefined): boolean {
  return isLive(status) || status?.onAir === 'ON_AIR_CONTACT_LOST';
}

export function messageOf(emergency: Emergency, raisedUptimeMs: number, endedUptimeMs: number): EmergencyRecord {
  const { id, version, alarmKind: kind, groupId, userId, raisings, onAir, outcome } = emergency;
  return {
    id,
    version,
    kind,
    groupId,
    userId,
    organization: emergency.organization ?? '',
    location: Buffer.from(emergency.locationHex ?? '', 'hex'),
    callId: emergency.callId ?? '',
    raisings,
    fromControlRoom: emergency.fromControlRoom ?? false,
    onAir,
    outcome,
    endedBy: emergency.endedBy ?? '',
    oddity: emergency.oddity ?? '',
    unservedGroup: emergency.unservedGroup ?? false,
    source: emergency.source,
    status: emergency.status,
    raisedAtMs: Math.max(0, emergency.raisedAt),
    endedAtMs: Math.max(0, emergency.endedAt ?? 0),
    raisedUptimeMs,
    endedUptimeMs,
  };
}
