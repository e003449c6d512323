import type { Burst, Event, EventKind } from '../api/json.js';
import { aboutAlarm, locationInWords, onAirInWords } from './alarms.js';
import { aboutCallType, called, causeInWords, isolated, secondsOf } from './format.js';
import { messageInWords, receiptsByState } from './messages.js';

type Wording<Kind extends EventKind> = [label: string, detail?: (payload: NonNullable<Event[Kind]>) => string];

const typeOf = (typed: Pick<NonNullable<Event['callStarted']>, 'callType'> | undefined): string =>
  typed?.callType === 'CALL_TYPE_BASIC' ? '' : aboutCallType(typed?.callType).words.toLowerCase();

const ending = (end: { cause: string; endedBy?: string; endedByName?: string }): string =>
  end.endedBy ? `by ${called(end.endedByName ?? '', end.endedBy)}` : causeInWords(end.cause);

const listed = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(', ');

const command = ({ command, caller, refusal }: NonNullable<Event['commandHandled']>): string =>
  listed(
    Object.keys(command ?? {})[0]?.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`),
    caller && `by ${isolated(caller)}`,
    refusal && isolated(refusal.message),
  );

/** The event's own user is the talker, except in a private call. */
const talk = ({ duration, peer, talker, talkerName, operator, callType }: Burst): string =>
  listed(
    duration && `${secondsOf(duration)} s`,
    typeOf({ callType }),
    peer && 'private',
    operator ? `by ${isolated(operator)}` : peer && talker && `by ${called(talkerName, talker)}`,
  );

const failureInWords = (failure = ''): string => causeInWords(failure.replace(/^SECURITY_FAILURE_(UNSPECIFIED)?/, ''));

/** A kind that is added to proto/ does not compile until it has words here. */
const WORDINGS: { [Kind in EventKind]: Wording<Kind> } = {
  alarmOpened: [
    'Alarm opened',
    ({ alarm }) => listed(alarm && aboutAlarm(alarm).words.toLowerCase(), alarm?.oddity && isolated(alarm.oddity)),
  ],
  alarmChanged: [
    'Alarm changed',
    ({ alarm }) => listed(alarm && onAirInWords(alarm).words, alarm && locationInWords(alarm)),
  ],
  alarmTaken: ['Alarm taken', ({ alarm }) => `by ${isolated(alarm?.takenBy ?? '')}`],
  alarmClosed: [
    'Alarm closed',
    ({ alarm, closedBy, note, dropped }) =>
      listed(
        alarm && aboutAlarm(alarm).words.toLowerCase(),
        dropped ? 'dropped as one too many' : `by ${isolated(closedBy)}`,
        note && `“${isolated(note.replace(/\s+/g, ' '))}”`,
      ),
  ],
  alertRaised: [
    'Alert raised',
    (alert) => listed(alert.organization && isolated(alert.organization), locationInWords(alert)),
  ],
  messageReceived: ['Message received', messageInWords],
  messageSent: [
    'Message sent',
    (message) => listed(messageInWords(message), message.sentBy && `by ${isolated(message.sentBy)}`),
  ],
  messageReported: [
    'Message receipt',
    (receipt) => listed(...receiptsByState([receipt]).map(({ words, names }) => `${words.toLowerCase()} ${names}`)),
  ],
  messagesRead: [
    'Messages read',
    ({ keys, readBy }) => listed(String(keys.length), readBy && `by ${isolated(readBy)}`),
  ],
  alertCancelled: ['Alert cancelled'],
  alertLapsed: ['Alert fell silent'],
  alertClosed: ['Alert closed'],
  callStarted: ['Call started', typeOf],
  callEnded: ['Call ended', (end) => listed(typeOf(end.call), ending(end))],
  callMerged: ['Calls merged'],
  participationChanged: [
    'Participation changed',
    ({ participation }) => `control room ${participation.replace('PARTICIPATION_', '').toLowerCase()}`,
  ],
  priorityRaised: ['Priority raised', typeOf],
  priorityEnded: ['Priority ended', (end) => listed(typeOf(end.priority), ending(end))],
  stalePriorityHeard: ['Ended priority heard', ({ priority }) => typeOf(priority)],
  outrankedPriorityHeard: ['Outranked priority heard', ({ priority }) => typeOf(priority)],
  privateCallRequested: [
    'Private call requested',
    (call) =>
      listed(
        call.direction === 'DIRECTION_INCOMING' ? 'incoming' : 'outgoing',
        call.emergency && 'emergency',
        call.protected && 'protected',
      ),
  ],
  privateCallConnected: ['Private call connected'],
  privateCallEnded: [
    'Private call ended',
    (end) => listed(causeInWords(end.cause), failureInWords(end.securityFailure), end.endedBy && ending(end)),
  ],
  privateCallMoved: ['Private call moved', ({ fromAddress, toAddress }) => `from ${fromAddress} to ${toAddress}`],
  privateEmergencyRaised: ['Private emergency raised'],
  privateEmergencyEnded: ['Private emergency ended', ending],
  privateEmergencyRefused: ['Private emergency refused', ending],
  commandHandled: ['Command', (record) => listed(record.refusal && 'refused', command(record))],
  commandUnanswered: ['Command unanswered', command],
  talkStarted: ['Talk started', talk],
  talkEnded: ['Talk', talk],
  talkPressed: [
    'Talk pressed',
    ({ caller, refusal }) => listed(refusal && 'refused', caller && `by ${isolated(caller)}`),
  ],
  relayUp: ['Relay online'],
  relayDown: ['Relay offline'],
  eventsLost: [
    'Events lost',
    ({ count, atLeast, cause }) => (cause ? isolated(cause) : `${atLeast ? 'at least ' : ''}${count}`),
  ],
  unreadableDatagram: ['Unreadable message', ({ source, problem }) => `from ${source}: ${isolated(problem)}`],
  mcdataHeard: ['Data message heard', ({ source, length }) => `${length} octets from ${source}`],
};

export const EVENT_KINDS = (Object.keys(WORDINGS) as EventKind[]).map((kind) => ({ kind, label: WORDINGS[kind][0] }));

/** There are far more of these than of any other. */
export const TALK_KINDS: EventKind[] = ['talkStarted', 'talkEnded', 'talkPressed'];

/** The list of activity leaves out speech, receipts, and what the alarms' own cards show. */
export function isActivity(event: Event): boolean {
  return !TALK_KINDS.some((kind) => event[kind]) && !event.alarmOpened && !event.alarmChanged && !event.messageReported;
}

export function describeEvent(event: Event): { label: string; detail: string } {
  const kind = EVENT_KINDS.find((each) => event[each.kind])?.kind;
  return kind ? describeAs(kind, event[kind]) : { label: 'Event of a newer kind', detail: '' };
}

function describeAs<Kind extends EventKind>(kind: Kind, payload: Event[Kind]): { label: string; detail: string } {
  const [label, detail]: Wording<Kind> = WORDINGS[kind];
  return { label, detail: (payload && detail?.(payload)) || '' };
}

/** The mark of an urgent event: red for an emergency, amber for a fault that may hide one. */
export function urgencyOf({
  urgent,
  relayDown,
  eventsLost,
  unreadableDatagram,
}: Event): 'emergency' | 'warning' | undefined {
  if (!urgent) return undefined;
  return relayDown || eventsLost || unreadableDatagram ? 'warning' : 'emergency';
}

/** The call that an event is about, if any. */
export function callIdOf(event: Event): string | undefined {
  const payload = EVENT_KINDS.map(({ kind }) => event[kind]).find(Boolean);
  if (payload && 'call' in payload) return payload.call?.id;
  if (payload && 'callId' in payload) return payload.callId;
  return payload && 'airCallId' in payload ? payload.id : undefined;
}
