/** What a relay's picture and events say of emergencies, in one form. */
import type { Alarm } from '../../../../libs/api/monp/gateway/v1/alarms.js';
import type { Event, PrivateCallEnded } from '../../../../libs/api/monp/gateway/v1/events.js';
import type { Alert, Call, Priority, PrivateCall } from '../../../../libs/api/monp/gateway/v1/picture.js';
import type { Standing, Subject } from '../../alarms/dossier.js';
import type { Move } from '../../picture/alerts.js';
import type { Entry, Position } from '../../picture/entries.js';

/** One emergency, as one relay describes it. */
interface Emergency {
  subject: Subject;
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

export interface News extends Emergency, Standing {
  /** It tells of the raising, not of how that ended. Only the picture can say that something is live. */
  raises?: boolean;
  at?: Date;
  /** Absent if the ending is a guess, which the events will correct. */
  position?: Position;
}

const LIVE: Standing = { onAir: 'ON_AIR_LIVE', outcome: '' };
const LOST: Standing = { onAir: 'ON_AIR_CONTACT_LOST', outcome: '' };
const OVER: Standing = { onAir: 'ON_AIR_ENDED', outcome: '' };
const CANCELLED: Standing = { onAir: 'ON_AIR_ENDED_BY_PERSON', outcome: 'cancelled', endedBy: '', endedByName: '' };

/** `held` is the entry that the change replaces; `self` is the relay's own MCPTT ID. */
export function newsOfChange(
  self: string,
  held: Entry | undefined,
  { entry, removed, position }: NonNullable<Move['change']>,
): News[] {
  const before = held && emergencyOf(self, held);
  const after = emergencyOf(self, entry);
  const news: News[] =
    before && before.sourceId !== after?.sourceId ? [told(before, afterGivingWay(before, after))] : [];
  if (!after) return news;
  if (entry.$case === 'alert' && removed) news.push(told(after, CANCELLED, { position }));
  else if (entry.$case === 'alert' && entry.value.contactLost) {
    news.push(told(after, LOST, { at: entry.value.lastHeardAt, position }));
  } else if (removed) news.push(told(after, entry.$case === 'call' ? LOST : OVER));
  else news.push(told(after, LIVE, { position }));
  return news;
}

/** For an entry that left the picture although the relay said nothing of it. */
export function newsOfLoss(entry: Entry | undefined): News[] {
  const emergency = entry && emergencyOf('', entry);
  return emergency ? [told(emergency, LOST)] : [];
}

export function newsOfEvent(self: string, event: Event, position: Position): News[] {
  const items = [...toldOfAlerts(event), ...toldOfCalls(self, event), ...toldOfPrivateCalls(event, position)];
  return items.map((news) => ({ ...news, at: news.at ?? event.occurredAt, position }));
}

function toldOfAlerts({ kind, userId, userName }: Event): News[] {
  switch (kind?.$case) {
    case 'alertRaised':
      return raised(ofAlert(kind.value));
    case 'alertLapsed':
      return [told(ofAlert(kind.value), LOST, { at: kind.value.lastHeardAt })];
    case 'alertCancelled':
      return ended(ofAlert(kind.value), { ...CANCELLED, endedBy: userId, endedByName: userName });
    default:
      return [];
  }
}

function toldOfCalls(self: string, { kind, occurredAt }: Event): News[] {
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

function toldOfPrivateCalls({ kind, userId, userName, urgent }: Event, { epoch, number }: Position): News[] {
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
      const subject: Subject = { kind: alarmKind, groupId, userId };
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

function told(
  emergency: Emergency,
  { onAir, outcome, endedBy, endedByName }: Standing,
  { raises, at, position }: Pick<News, 'raises' | 'at' | 'position'> = {},
): News {
  return { onAir, outcome, endedBy, endedByName, raises, at, position, ...emergency };
}

/** The picture runs ahead of the events, so a raising that it does not hold is over, in a way not yet known. */
function raised(emergency: Emergency | undefined, standing: Standing = LOST): News[] {
  return emergency ? [told(emergency, standing, { raises: true })] : [];
}

function ended(emergency: Emergency | undefined, standing: Standing): News[] {
  return emergency ? [told(emergency, standing)] : [];
}

/** Nobody has ended a priority whose place another user's has taken, and such a relay says no more of it. */
function afterGivingWay({ subject }: Emergency, successor: Emergency | undefined): Standing {
  return successor && successor.subject.userId !== subject.userId ? { ...LOST, outcome: 'displaced' } : OVER;
}

function afterDowngrade({
  cause,
  endedBy,
  endedByName,
}: Record<'cause' | 'endedBy' | 'endedByName', string>): Standing {
  if (cause === 'CAUSE_PERSON') return { ...CANCELLED, outcome: 'downgraded', endedBy, endedByName };
  return { ...OVER, outcome: cause === 'CAUSE_ANNOUNCED' ? 'no longer announced' : inWords(cause) };
}

function afterRelease({ cause, endedBy, endedByName }: PrivateCallEnded): Standing {
  const outcome = inWords(cause);
  if (cause === 'CAUSE_RELEASED' || cause === 'CAUSE_CANCELLED') return { ...CANCELLED, outcome, endedBy, endedByName };
  return { ...(cause === 'CAUSE_NO_RESPONSE' ? LOST : OVER), outcome };
}

function inWords(cause: string): string {
  return cause.replace('CAUSE_', '').replaceAll('_', ' ').toLowerCase();
}

function emergencyOf(self: string, entry: Entry): Emergency | undefined {
  if (entry.$case === 'alert') return ofAlert(entry.value);
  if (entry.$case === 'call') return ofPriority(self, entry.value);
  return entry.$case === 'privateCall' ? ofPrivateEmergency(entry.value) : undefined;
}

function ofAlert(alert: Alert): Emergency {
  const { id, groupId, groupName, userId, userName, organization, location, position, raisedAt } = alert;
  const subject: Subject = { kind: 'KIND_ALERT', groupId, userId };
  const details = { groupName, userName, organization, location, position };
  return { subject, details, sourceId: id, callId: '', own: alert.fromControlRoom, raisedAt };
}

function ofPriority(self: string, call?: Call, priority: Priority | undefined = call?.priority): Emergency | undefined {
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

function ofPrivateEmergency(call: PrivateCall | undefined): Emergency | undefined {
  return call?.emergency ? ofPrivateCall(call) : undefined;
}

function ofPrivateCall(call: PrivateCall): Emergency {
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
