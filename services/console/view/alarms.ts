import type { Alarm } from '../api/json.js';
import { called, clockTime, isolated, millisOf, type Tone } from './format.js';
import { statusInWords } from './messages.js';

const KINDS: Partial<Record<Alarm['kind'], string>> = {
  KIND_ALERT: 'Emergency alert',
  KIND_EMERGENCY_CALL: 'Emergency call',
  KIND_IMMINENT_PERIL_CALL: 'Imminent peril',
  KIND_PRIVATE_EMERGENCY: 'Private emergency',
};

export function aboutAlarm({ kind, status }: Alarm): { words: string; tone: Tone } {
  if (status) return { words: `Status: ${statusInWords(status)}`, tone: 'emergency' };
  return { words: KINDS[kind] ?? 'Emergency', tone: kind === 'KIND_IMMINENT_PERIL_CALL' ? 'warning' : 'emergency' };
}

export function isUntaken({ handling }: Alarm): boolean {
  return handling === 'HANDLING_NEW';
}

/** The dispatcher refuses to close such an alarm. */
export function isHeard({ onAir, stale }: Alarm): boolean {
  return onAir === 'ON_AIR_LIVE' && !stale;
}

/** One that failed, timed out or fell silent is not over: its user may still need help. */
export function isOver({ onAir }: Alarm): boolean {
  return onAir === 'ON_AIR_ENDED_BY_PERSON';
}

/** Untaken before taken; in each, those that may still be in danger first, and of those the newest. */
export function alarmsInOrder(alarms: Alarm[]): { key: string; alarm: Alarm }[] {
  return alarms
    .toSorted(
      (a, b) =>
        Number(isUntaken(b)) - Number(isUntaken(a)) ||
        Number(isOver(a)) - Number(isOver(b)) ||
        millisOf(b.soundedAt) - millisOf(a.soundedAt) ||
        millisOf(b.raisedAt) - millisOf(a.raisedAt),
    )
    .map((alarm) => ({ key: alarm.id, alarm }));
}

export function onAirInWords(alarm: Alarm): { words: string; tone: Tone } {
  const { onAir, stale, reason, outcome, endedBy, endedByName, endedAt } = alarm;
  const at = endedAt ? ` at ${clockTime(millisOf(endedAt))}` : '';
  // A radio does not repeat a status, so its silence means nothing.
  if (onAir === 'ON_AIR_CONTACT_LOST' && alarm.kind === 'KIND_STATUS') return { words: `Sent${at}`, tone: 'warning' };
  if (onAir === 'ON_AIR_CONTACT_LOST') {
    return { words: outcome === 'displaced' ? `Displaced${at}, not ended` : `Contact lost${at}`, tone: 'warning' };
  }
  if (onAir === 'ON_AIR_ENDED') return { words: `Ended${at}${outcome && `: ${isolated(outcome)}`}`, tone: 'warning' };
  if (onAir === 'ON_AIR_ENDED_BY_PERSON') {
    return { words: `Ended${at}${endedBy && ` by ${called(endedByName, endedBy)}`}`, tone: 'quiet' };
  }
  if (stale) return { words: 'Relay offline: state unknown', tone: 'warning' };
  return { words: reason === 'REASON_RAISED_AGAIN' ? 'On air again' : 'On air now', tone: 'active' };
}

export function handlingInWords(alarm: Alarm): string {
  if (isUntaken(alarm)) return alarm.takenBy ? `Needs taking again, was ${isolated(alarm.takenBy)}` : 'Not taken';
  return alarm.takenBy ? `Taken by ${isolated(alarm.takenBy)}` : 'From the control room';
}

/** The position; or else the octets, as text if that is what they are. Empty if the radio sent none. */
export function locationInWords({ position, location }: Pick<Alarm, 'position' | 'location'>): string {
  if (position) {
    const within = position.accuracy === undefined ? '' : ` ±${Math.round(position.accuracy)} m`;
    return `${position.latitude.toFixed(5)}, ${position.longitude.toFixed(5)}${within}`;
  }
  const octets = atob(location);
  if (octets === '') return '';
  const hex = (octet: string): string => octet.charCodeAt(0).toString(16).padStart(2, '0');
  return `Location as sent: ${/^[ -~]+$/.test(octets) ? octets : [...octets].map(hex).join(' ')}`;
}
