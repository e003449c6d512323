/** What a step means to the control room: its events, and the machine's entry in the picture. */
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { CallEvent } from '../../../libs/calls/events.js';
import { currentCall, type GroupWatch } from '../../../libs/calls/relay/watched-call.js';
import type { RelayStates } from '../../../libs/calls/roles.js';
import type { Instance, Transition } from '../../../libs/calls/station.js';
import { alertView, callView, type Place, priorityView } from './views.js';

/** An event, less what is the same for every event of a step. */
export type Report = Pick<Event, 'userId' | 'urgent' | 'kind'>;

const CALL_END_CAUSES = { silence: 'CAUSE_SILENCE', replaced: 'CAUSE_REPLACED' } as const;
const PRIORITY_END_CAUSES = {
  person: 'CAUSE_PERSON',
  timeLimit: 'CAUSE_TIME_LIMIT',
  announced: 'CAUSE_ANNOUNCED',
} as const;

export function pictureEntryOf(place: Place, machine: Instance<RelayStates>): Notice['entry'] {
  if (machine.kind === 'group') {
    const call = callView(place, machine.state);
    return call && { $case: 'call', value: call };
  }
  const { state } = machine;
  if (!('alert' in state)) return undefined;
  const standing = ({ E2: 'own', listed: 'heard', lapsed: 'lapsed' } as const)[state.name];
  return { $case: 'alert', value: alertView(place, state.alert, standing) };
}

export function reportsOf(place: Place, transition: Transition<RelayStates>): Report[] {
  return transition.effects.flatMap((effect) => {
    if (effect.type !== 'event') return [];
    const report =
      transition.kind === 'group'
        ? callReport(place, effect.event, transition.before, transition.state)
        : alertReport(place, effect.event, transition.kind === 'ownAlert' ? 'own' : 'heard');
    return report ? [report] : [];
  });
}

function callReport(place: Place, event: CallEvent, before: GroupWatch, after: GroupWatch): Report | undefined {
  const was = callView(place, before);
  if (event.type === 'callEnded') {
    const value = { call: was, cause: CALL_END_CAUSES[event.cause] };
    return { userId: '', urgent: was?.priority !== undefined, kind: { $case: 'callEnded', value } };
  }
  const call = callView(place, after);
  const data = currentCall(after)?.call;
  if (!call || !data) return undefined;
  const urgent = call.priority !== undefined;
  switch (event.type) {
    case 'callStarted':
      return { userId: call.priority?.raisedBy ?? call.startedBy, urgent, kind: { $case: 'callStarted', value: call } };
    case 'callMerged':
      return { userId: '', urgent, kind: { $case: 'callMerged', value: { call, absorbed: was } } };
    case 'participationChanged':
      return { userId: '', urgent: false, kind: { $case: 'participationChanged', value: call } };
    case 'priorityRaised':
      return { userId: event.stamp.changedBy, urgent: true, kind: { $case: 'priorityRaised', value: call } };
    case 'priorityEnded': {
      const endedBy = event.cause === 'person' ? event.stamp.changedBy : '';
      const priority = priorityView(place, data, event.ended);
      const value = { call, priority, cause: PRIORITY_END_CAUSES[event.cause], endedBy, endedByName: '' };
      return { userId: endedBy || priority.raisedBy, urgent: true, kind: { $case: 'priorityEnded', value } };
    }
    case 'stalePriorityHeard': {
      const value = { call, priority: priorityView(place, data, event.stale), corrected: event.corrected };
      return { userId: event.stale.changedBy, urgent: true, kind: { $case: 'stalePriorityHeard', value } };
    }
    case 'outrankedPriorityHeard': {
      const value = { call, priority: priorityView(place, event.call, event.outranked) };
      return { userId: event.outranked.changedBy, urgent: true, kind: { $case: 'outrankedPriorityHeard', value } };
    }
    default:
      return undefined;
  }
}

function alertReport(place: Place, event: CallEvent, standing: 'own' | 'heard'): Report | undefined {
  if (!('alert' in event)) return undefined;
  const value = alertView(place, event.alert, event.type === 'alertLapsed' ? 'lapsed' : standing);
  const userId = event.type === 'alertCancelled' ? event.userId : event.alert.userId;
  return { userId, urgent: true, kind: { $case: event.type, value } };
}
