/** The records of a group call's priorities. The call has room for one, but each user who raises it has a record. */
import type { PriorityEnded } from '../../../libs/api/monp/gateway/v1/events.js';
import { hasEnded } from '../../../libs/calls/group/ended-priorities.js';
import { type Announced, readAnnouncement } from '../../../libs/calls/group/messages.js';
import { isPriority } from '../../../libs/calls/group/stamp.js';
import { silenceOf } from '../../../libs/calls/relay/group-watch.js';
import { currentCall, pastOf, topicOf } from '../../../libs/calls/relay/watched-call.js';
import type { RelayStates } from '../../../libs/calls/roles.js';
import type { Transition } from '../../../libs/calls/station.js';
import { callIdOf, priorityView } from '../engine/views.js';
import type { Emergencies } from './emergencies.js';
import { isEnd, meantBy } from './endings.js';
import { ALARM_KINDS, type Description, ended, endedByPerson, inWords, isUnended, silent } from './record.js';
import type { ReportedStep } from './steps.js';

type GroupStep = ReportedStep & { transition: Transition<RelayStates, 'group'> };

export function followPriorities(emergencies: Emergencies, step: GroupStep): void {
  const { transition, heard, reports, source } = step;
  for (const { kind } of reports) {
    if (kind?.$case === 'priorityEnded') onEnded(emergencies, kind.value, step);
    if (kind?.$case === 'callEnded')
      emergencies.end(kind.value.call?.priority?.id ?? '', silent(inWords(kind.value.cause)));
  }

  const current = currentCall(transition.state);
  const shown = current && describe(emergencies, step, { call: current.call, stamp: current.control.stamp });
  const isNew = shown !== undefined && shown.id !== emergencies.heldBy(transition.key);
  if (isNew) supersede(emergencies, shown);
  emergencies.hold(transition.key, shown, source);

  if (heard?.message.type !== 'GROUP_CALL_ANNOUNCEMENT' || heard.sender.isRelay) return;
  const announced = readAnnouncement(heard.message, transition.settings.profile);
  if (announced) onAnnounced(emergencies, announced, shown, step);
}

function onEnded(emergencies: Emergencies, { priority, cause, endedBy }: PriorityEnded, { heard }: GroupStep): void {
  const record = emergencies.get(priority?.id ?? '');
  if (!record) return;
  const message = heard?.message;
  if (cause === 'CAUSE_PERSON') {
    // A user who ends their own emergency lowers the whole call, and yet says nothing of another user's.
    const meant = message && isEnd(message) ? meantBy(emergencies, message) : [];
    if (meant.some(({ userId }) => userId !== record.userId)) return;
    const inCall = emergencies.unendedOf(record).filter(({ callId }) => callId === record.callId);
    for (const { id } of [...inCall, record]) emergencies.end(id, endedByPerson(endedBy, 'downgraded'));
  } else if (cause === 'CAUSE_TIME_LIMIT') emergencies.end(record.id, ended(inWords(cause)));
  else if (message?.type === 'GROUP_CALL_ANNOUNCEMENT') emergencies.end(record.id, ended('no longer announced'));
  // Radios also send a correction for a priority that was only displaced.
  else emergencies.release(record.id, 'no longer announced');
}

/** A user's new priority takes the place of their own earlier ones, of its type or a lower one. */
function supersede(emergencies: Emergencies, shown: Description): void {
  for (const alarmKind of new Set([shown.alarmKind, ALARM_KINDS.IMMINENT_PERIL_GROUP_CALL])) {
    const outcome = alarmKind === shown.alarmKind ? 'raised again' : 'raised to emergency';
    for (const { id } of emergencies.unendedOf({ ...shown, alarmKind })) {
      if (id !== shown.id) emergencies.end(id, ended(outcome));
    }
  }
}

/** Every priority that a radio announces is live, whether or not the call has it, unless it is known to be over. */
function onAnnounced(
  emergencies: Emergencies,
  announced: Announced,
  shown: Description | undefined,
  step: GroupStep,
): void {
  const { transition, source } = step;
  const { call, stamp } = announced;
  const description = describe(emergencies, step, announced);
  if (!description || description.id === shown?.id) return;
  const record = emergencies.get(description.id);
  const past = pastOf(transition.state, call);
  const wasEnded = past !== undefined && hasEnded(past.control, stamp);
  if (isUnended(record) || (!wasEnded && (!record || shown?.userId !== description.userId))) {
    emergencies.hear(description, source, silenceOf(call, transition), 'displaced');
  } else if (!record && !past?.notes.reported.includes(topicOf('raised', call, stamp))) {
    // Its END overtook it, but the control room has yet to learn that there was an emergency.
    emergencies.raise(description, source);
    emergencies.end(description.id, ended('over before it was heard'));
  }
}

/** Undefined for a basic call, and for a mirrored priority, which has its record at the scene where it was raised. */
function describe(
  emergencies: Emergencies,
  { place, transition }: GroupStep,
  { call, stamp }: Announced,
): Description | undefined {
  if (!isPriority(stamp)) return undefined;
  const { state, settings } = transition;
  const { id, origin, raisedBy: userId } = priorityView(place, call, stamp, state.bridge);
  if (origin && !isUnended(emergencies.get(id))) return undefined;
  const { groupId } = place;
  // Any radio can give the relay's ID, but only a command makes the relay join.
  const fromControlRoom = userId === settings.userId && state.attended;
  const inCall = { callId: callIdOf(groupId, call), airCallId: call.callId, stamp };
  return { id, alarmKind: ALARM_KINDS[stamp.callType], groupId, userId, fromControlRoom, ...inCall };
}
