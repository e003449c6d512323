/** The records of a group call's priorities. The call has room for one, but each user who raises it has a record. */

import type { PriorityEnded } from '../../../libs/api/monp/gateway/v1/events.js';
import { hasEnded } from '../../../libs/calls/group/ended-priorities.js';
import { type Announced, readAnnouncement } from '../../../libs/calls/group/messages.js';
import { isPriority } from '../../../libs/calls/group/stamp.js';
import type { Transition } from '../../../libs/calls/station.js';
import type { Ledger } from '../../../libs/relaying/bridge/ledger.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import { silenceOf } from '../../../libs/relaying/watch/group-watch.js';
import { currentCall, pastOf, topicOf } from '../../../libs/relaying/watch/watched-call.js';
import { ended, endedByPerson, inWords, isUnended, silent } from '../../../libs/site/emergencies/record.js';
import { callIdOf, opaqueId, priorityView } from '../views/views.js';
import type { AirDescription, AirEmergencies } from './description.js';
import { ALARM_KINDS } from './description.js';
import { isEnd, meantBy } from './endings.js';
import type { ReportedStep } from './reported-step.js';

type GroupStep = ReportedStep & { transition: Transition<RelayStates, 'group'> };

export function followPriorities(emergencies: AirEmergencies, step: GroupStep): void {
  const { transition, reports, source } = step;
  for (const { kind } of reports) {
    if (kind?.$case === 'priorityEnded') onEnded(emergencies, kind.value, step);
    // The priority of a call that has lost a merge is only displaced.
    if (kind?.$case === 'callEnded' && kind.value.cause !== 'CAUSE_REPLACED') {
      emergencies.end(kind.value.call?.priority?.id ?? '', silent(inWords(kind.value.cause)));
    }
  }

  followLedger(emergencies, step);

  const current = currentCall(transition.state);
  const shown = current && describe(emergencies, step, { call: current.call, stamp: current.control.stamp });
  const isNew = shown !== undefined && shown.id !== emergencies.heldBy(transition.key);
  if (isNew && isRestated(emergencies, shown, step)) emergencies.raise(shown, source, 0);
  else if (isNew) supersede(emergencies, shown);
  emergencies.hold(transition.key, shown, source);

  const announced = radioAnnouncementIn(step);
  if (announced) onAnnounced(emergencies, announced, shown, step);
}

function radioAnnouncementIn({ heard, transition }: GroupStep): Announced | undefined {
  if (heard?.message.type !== 'GROUP_CALL_ANNOUNCEMENT' || heard.sender.isRelay) return undefined;
  return readAnnouncement(heard.message, transition.settings.profile);
}

function onEnded(emergencies: AirEmergencies, { priority, cause, endedBy }: PriorityEnded, step: GroupStep): void {
  const { heard, transition } = step;
  const record = emergencies.get(priority?.id ?? '');
  if (!record) return;
  const message = heard?.message;
  if (cause === 'CAUSE_PERSON') {
    // A user who ends their own emergency lowers the whole call, and yet says nothing of another user's.
    const meant = message && isEnd(message) ? meantBy(emergencies, message) : [];
    if (meant.some(({ userId }) => userId !== record.userId)) return;
    if (isSparedByBridge(record, transition.state.bridge)) return;
    const inCall = emergencies
      .unendedOf(record)
      .filter(({ callId, raisedAt }) => callId === record.callId && raisedAt <= record.raisedAt);
    for (const { id } of [...inCall, record]) emergencies.end(id, endedByPerson(endedBy, 'downgraded'));
  } else if (cause === 'CAUSE_TIME_LIMIT') emergencies.end(record.id, ended(inWords(cause)));
  else if (isAnnouncedLater(record, step)) emergencies.end(record.id, ended('no longer announced'));
  // Radios also send a correction for a priority that was only displaced.
  else emergencies.release(record.id, 'no longer announced');
}

/** A radio that announces an earlier stamp has only missed the priority. */
function isAnnouncedLater({ stamp }: AirDescription, step: GroupStep): boolean {
  const announced = radioAnnouncementIn(step)?.stamp;
  return announced !== undefined && announced.changedAt >= (stamp?.changedAt ?? 0);
}

/** In a bridged group the ledger says what a person has ended, at whichever scene and whatever the call then showed. */
function followLedger(emergencies: AirEmergencies, { transition: { groupId, before, state } }: GroupStep): void {
  const { ended: endings = [], aliases = [] } = state.bridge ?? {};
  if (endings === before.bridge?.ended) return;
  for (const { id, by, superseded } of endings) {
    if (superseded || before.bridge?.ended.some((each) => each.id === id)) continue;
    const keys = [id, ...aliases.filter(({ of }) => of.id === id).map((alias) => alias.id)];
    for (const key of keys) emergencies.end(opaqueId(groupId, key), endedByPerson(by, 'downgraded'));
  }
}

/** The person may have meant another priority: a mirror, which has no record here, or one that had taken this one's place. */
function isSparedByBridge({ id, groupId }: AirDescription, ledger: Ledger | undefined): boolean {
  if (!ledger) return false;
  const isRecord = (each: { id: string }): boolean => opaqueId(groupId, each.id) === id;
  const original = ledger.aliases.find(isRecord)?.of;
  const superseded = ledger.ended.filter((ending) => ending.superseded);
  const spared = [...ledger.standing, ...superseded, ...(ledger.resting ? [ledger.resting.raising] : [])];
  return spared.some((each) => isRecord(each) || each.id === original?.id);
}

/** A bridge gives a priority a fresh stamp when it puts it back on air, here or at a relay in range. */
function isRestated(emergencies: AirEmergencies, shown: AirDescription, step: GroupStep): boolean {
  const isFromRadio = radioAnnouncementIn(step)?.stamp.changedBy === shown.userId;
  if (step.transition.settings.bridgedAs === undefined || isFromRadio) return false;
  return !emergencies.get(shown.id) && emergencies.unendedOf(shown).length > 0;
}

/** A user's new priority takes the place of their own earlier ones, of its type or a lower one. */
function supersede(emergencies: AirEmergencies, shown: AirDescription): void {
  for (const alarmKind of new Set([shown.alarmKind, ALARM_KINDS.IMMINENT_PERIL_GROUP_CALL])) {
    const outcome = alarmKind === shown.alarmKind ? 'raised again' : 'raised to emergency';
    for (const { id, stamp } of emergencies.unendedOf({ ...shown, alarmKind })) {
      const isLater = stamp && shown.stamp && stamp.changedAt > shown.stamp.changedAt;
      if (id !== shown.id && !isLater) emergencies.end(id, ended(outcome));
    }
  }
}

/** Every priority that a radio announces is live, whether or not the call has it, unless it is known to be over. */
function onAnnounced(
  emergencies: AirEmergencies,
  announced: Announced,
  shown: AirDescription | undefined,
  step: GroupStep,
): void {
  const { transition, source } = step;
  const { call, stamp } = announced;
  const description = describe(emergencies, step, announced);
  if (!description || description.id === shown?.id) return;
  const record = emergencies.get(description.id);
  const past = pastOf(transition.before, call);
  const wasEnded = past !== undefined && hasEnded(past.control, stamp);
  // An END that overtakes its priority may be no person's, so a priority that is news is shown in any case.
  const isNews = !record && !(wasEnded && past.notes.reported.includes(topicOf('raised', call, stamp)));
  if (isUnended(record) || isNews || (!wasEnded && shown?.userId !== description.userId)) {
    emergencies.hear(description, source, silenceOf(call, transition), 'displaced');
  }
}

/** Undefined for a basic call, and for a mirrored priority, which has its record at the scene where it was raised. */
function describe(
  emergencies: AirEmergencies,
  { place, transition }: GroupStep,
  { call, stamp }: Announced,
): AirDescription | undefined {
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
