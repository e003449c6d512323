/** What a relay's picture and events say of emergencies, in one form. */
import type { Alarm } from '../../../../libs/api/monp/gateway/v1/alarms.js';
import type { Event, PrivateCallEnded } from '../../../../libs/api/monp/gateway/v1/events.js';
import type { Alert, Call, Priority, PrivateCall } from '../../../../libs/api/monp/gateway/v1/picture.js';
import type { AlarmSubject, OnAirState } from '../../alarms/alarm-state.js';
import type { EntryUpdate } from '../../picture/alerts.js';
import type { PictureEntry, SequenceNumber } from '../../picture/entries.js';

/** One emergency, as one relay describes it. */
interface EmergencyDescription {
  subject: AlarmSubject;
  details: Partial<Pick<Alarm, 'groupName' | 'userName' | 'organization' | 'location' | 'position' | 'oddity'>>;
  /** The ID of the alert, the priority or the private call. */
  sourceId: string;
  /** Tells one emergency of a private call from the next. */
  raising?: string;
  callId: string;
  /** The control room raised it. */
  own: boolean;
  raisedAt?: Date;
}

export interface Observation extends EmergencyDescription, OnAirState {
  /** It tells of the raising, not of how that ended. Only the picture can say that something is live. */
  raises?: boolean;
  at?: Date;
  /** Absent if the ending is a guess, which the events will correct. */
  sequence?: SequenceNumber;
}

const LIVE: OnAirState = { onAir: 'ON_AIR_LIVE', outcome: '' };
const LOST: OnAirState = { onAir: 'ON_AIR_CONTACT_LOST', outcome: '' };
const OVER: OnAirState = { onAir: 'ON_AIR_ENDED', outcome: '' };
const CANCELLED: OnAirState = { onAir: 'ON_AIR_ENDED_BY_PERSON', outcome: 'cancelled', endedBy: '', endedByName: '' };

/** `held` is the entry that the change replaces; `self` is the relay's own MCPTT ID. */
export function observeChange(
  self: string,
  held: PictureEntry | undefined,
  { entry, removed, sequence }: NonNullable<EntryUpdate['change']>,
): Observation[] {
  const before = held && emergencyOf(self, held);
  const after = emergencyOf(self, entry);
  const found: Observation[] =
    before && before.sourceId !== after?.sourceId ? [observe(before, afterGivingWay(before, after))] : [];
  if (!after) return found;
  if (entry.$case === 'alert' && removed) found.push(observe(after, CANCELLED, { sequence }));
  else if (entry.$case === 'alert' && entry.value.contactLost) {
    found.push(observe(after, LOST, { at: entry.value.lastHeardAt, sequence }));
  } else if (removed) found.push(observe(after, entry.$case === 'call' ? LOST : OVER));
  else found.push(observe(after, LIVE, { sequence }));
  return found;
}

/** For an entry that left the picture although the relay said nothing of it. */
export function observeLoss(entry: PictureEntry | undefined): Observation[] {
  const emergency = entry && emergencyOf('', entry);
  return emergency ? [observe(emergency, LOST)] : [];
}

export function observeEvent(self: string, event: Event, sequence: SequenceNumber): Observation[] {
  const items = [...observeAlerts(event), ...observeCalls(self, event), ...observePrivateCalls(event, sequence)];
  return items.map((observation) => ({ ...observation, at: observation.at ?? event.occurredAt, sequence }));
}

function observeAlerts({ kind, userId, userName }: Event): Observation[] {
  switch (kind?.$case) {
    case 'alertRaised':
      return raised(ofAlert(kind.value));
    case 'alertLapsed':
      return [observe(ofAlert(kind.value), LOST, { at: kind.value.lastHeardAt })];
    case 'alertCancelled':
      return ended(ofAlert(kind.value), { ...CANCELLED, endedBy: userId, endedByName: userName });
    default:
      return [];
  }
}

function observeCalls(self: string, { kind, occurredAt }: Event): Observation[] {
  switch (kind?.$case) {
    case 'callStarted':
    case 'priorityRaised':
      return raised(ofPriority(self, kind.value));
    case 'callMerged': {
      const [lost, won] = [ofPriority(self, kind.value.absorbed), ofPriority(self, kind.value.call)];
      return [...ended(lost, { ...(lost ? afterGivingWay(lost, won) : OVER), outcome: 'merged' }), ...raised(won)];
    }
    case 'outrankedPriorityHeard': {
      const emergency = ofPriority(self, kind.value.call, kind.value.priority);
      return raised(emergency && { ...emergency, raisedAt: occurredAt }, { ...LOST, outcome: 'outranked' });
    }
    case 'priorityEnded':
      return ended(ofPriority(self, kind.value.call, kind.value.priority), afterDowngrade(kind.value));
    case 'callEnded':
      return ended(ofPriority(self, kind.value.call), { ...LOST, outcome: inWords(kind.value.cause) });
    default:
      return [];
  }
}

function observePrivateCalls(
  { kind, userId, userName, urgent }: Event,
  { epoch, number }: SequenceNumber,
): Observation[] {
  switch (kind?.$case) {
    case 'privateCallRequested':
    case 'privateEmergencyRaised':
      return raised(ofPrivateEmergency(kind.value));
    case 'privateEmergencyRefused':
      return raised(ofPrivateEmergency(kind.value.call), { ...OVER, outcome: inWords(kind.value.cause) });
    case 'privateEmergencyEnded':
      return ended(kind.value.call && ofPrivateCall(kind.value.call), afterDowngrade(kind.value));
    case 'privateCallEnded':
      return ended(ofPrivateEmergency(kind.value.call), afterRelease(kind.value));
    case 'unreadableDatagram': {
      if (!urgent || userId === '') return [];
      // The first release named a user only for a private request. A standby's handed-over events say what it was.
      const { alarmGroupId: groupId = '', problem: oddity } = kind.value;
      const alarmKind = kind.value.alarmKind === 'KIND_UNSPECIFIED' ? 'KIND_PRIVATE_EMERGENCY' : kind.value.alarmKind;
      const subject: AlarmSubject = { kind: alarmKind, groupId, userId };
      const request = {
        subject,
        details: { userName, oddity },
        sourceId: `${epoch}:${number}`,
        callId: '',
        own: false,
      };
      return raised(request, alarmKind === 'KIND_PRIVATE_EMERGENCY' ? { ...OVER, outcome: 'unreadable' } : LOST);
    }
    default:
      return [];
  }
}

function observe(
  emergency: EmergencyDescription,
  { onAir, outcome, endedBy, endedByName }: OnAirState,
  { raises, at, sequence }: Pick<Observation, 'raises' | 'at' | 'sequence'> = {},
): Observation {
  return { onAir, outcome, endedBy, endedByName, raises, at, sequence, ...emergency };
}

/** The picture runs ahead of the events, so a raising that it does not hold is over, in a way not yet known. */
function raised(emergency: EmergencyDescription | undefined, state: OnAirState = LOST): Observation[] {
  return emergency ? [observe(emergency, state, { raises: true })] : [];
}

function ended(emergency: EmergencyDescription | undefined, state: OnAirState): Observation[] {
  return emergency ? [observe(emergency, state)] : [];
}

/** Nobody has ended a priority whose place another user's has taken, and such a relay says no more of it. */
function afterGivingWay({ subject }: EmergencyDescription, successor: EmergencyDescription | undefined): OnAirState {
  return successor && successor.subject.userId !== subject.userId ? { ...LOST, outcome: 'displaced' } : OVER;
}

function afterDowngrade({
  cause,
  endedBy,
  endedByName,
}: Record<'cause' | 'endedBy' | 'endedByName', string>): OnAirState {
  if (cause === 'CAUSE_PERSON') return { ...CANCELLED, outcome: 'downgraded', endedBy, endedByName };
  return { ...OVER, outcome: cause === 'CAUSE_ANNOUNCED' ? 'no longer announced' : inWords(cause) };
}

function afterRelease({ cause, endedBy, endedByName }: PrivateCallEnded): OnAirState {
  const outcome = inWords(cause);
  if (cause === 'CAUSE_RELEASED' || cause === 'CAUSE_CANCELLED') return { ...CANCELLED, outcome, endedBy, endedByName };
  return { ...(cause === 'CAUSE_NO_RESPONSE' ? LOST : OVER), outcome };
}

function inWords(cause: string): string {
  return cause.replace('CAUSE_', '').replaceAll('_', ' ').toLowerCase();
}

function emergencyOf(self: string, entry: PictureEntry): EmergencyDescription | undefined {
  if (entry.$case === 'alert') return ofAlert(entry.value);
  if (entry.$case === 'call') return ofPriority(self, entry.value);
  return entry.$case === 'privateCall' ? ofPrivateEmergency(entry.value) : undefined;
}

function ofAlert(alert: Alert): EmergencyDescription {
  const { id, groupId, groupName, userId, userName, organization, location, position, raisedAt } = alert;
  const subject: AlarmSubject = { kind: 'KIND_ALERT', groupId, userId };
  const details = { groupName, userName, organization, location, position };
  return { subject, details, sourceId: id, callId: '', own: alert.fromControlRoom, raisedAt };
}

function ofPriority(
  self: string,
  call?: Call,
  priority: Priority | undefined = call?.priority,
): EmergencyDescription | undefined {
  // A mirrored priority has its alarm from the scene where it was raised.
  if (!call || !priority || priority.origin) return undefined;
  const kind = priority.callType === 'CALL_TYPE_IMMINENT_PERIL' ? 'KIND_IMMINENT_PERIL_CALL' : 'KIND_EMERGENCY_CALL';
  return {
    subject: { kind, groupId: call.groupId, userId: priority.raisedBy },
    details: { groupName: call.groupName, userName: priority.raisedByName },
    sourceId: priority.id,
    callId: call.id,
    // Any radio can give the relay's ID, but only a command makes the relay join.
    own: priority.raisedBy === self && call.participation === 'PARTICIPATION_JOINED',
    raisedAt: call.changedAt,
  };
}

function ofPrivateEmergency(call: PrivateCall | undefined): EmergencyDescription | undefined {
  return call?.emergency ? ofPrivateCall(call) : undefined;
}

function ofPrivateCall(call: PrivateCall): EmergencyDescription {
  const { id, userId, userName, location, position, emergencyId, emergencyRaisedBy } = call;
  return {
    subject: { kind: 'KIND_PRIVATE_EMERGENCY', groupId: '', userId },
    details: { userName, location, position },
    sourceId: id,
    raising: emergencyId,
    callId: id,
    own: emergencyRaisedBy !== '' && emergencyRaisedBy !== userId,
    // The relay does not say when a connected call was raised.
    raisedAt: call.connectedAt ? undefined : call.requestedAt,
  };
}
