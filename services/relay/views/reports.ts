/** What a step means to the control room: its events, and the machine's entry in the picture. */

import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { CallEvent } from '../../../libs/calls/events.js';
import { isLive } from '../../../libs/calls/private/state.js';
import type { Instance, Kind, Transition } from '../../../libs/calls/station.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import { currentCall, type GroupWatch } from '../../../libs/relaying/watch/watched-call.js';
import type { Report } from '../../../libs/site/events.js';
import type { History } from './private-views.js';
import { privateCallView, progressOf } from './private-views.js';
import { alertView, broadcastView, callView, type Place, priorityView } from './views.js';

type GroupTransition = Transition<RelayStates, Exclude<Kind, 'private'>>;

const CALL_END_CAUSES = {
  silence: 'CAUSE_SILENCE',
  replaced: 'CAUSE_REPLACED',
  originator: 'CAUSE_ORIGINATOR',
  timeLimit: 'CAUSE_TIME_LIMIT',
} as const;
const PRIORITY_END_CAUSES = {
  person: 'CAUSE_PERSON',
  timeLimit: 'CAUSE_TIME_LIMIT',
  announced: 'CAUSE_ANNOUNCED',
} as const;

export function pictureEntryOf(place: Place, record: Instance<RelayStates> & { history?: History }): Notice['entry'] {
  switch (record.kind) {
    case 'group': {
      const call = callView(place, record.state);
      return call && { $case: 'call', value: call };
    }
    case 'broadcast':
      return record.state.name === 'B1'
        ? undefined
        : { $case: 'call', value: broadcastView(place, record.state.broadcast) };
    case 'private': {
      const { state, history } = record;
      if (!isLive(state)) return undefined;
      return { $case: 'privateCall', value: privateCallView(place.relayId, state.call, progressOf(state), history) };
    }
    default: {
      const { state } = record;
      if (!('alert' in state)) return undefined;
      const source = ({ E2: 'own', listed: 'heard', lapsed: 'lapsed' } as const)[state.name];
      const mirroredAt = ('mirroredAt' in state && state.mirroredAt) || [];
      return { $case: 'alert', value: { ...alertView(place, state.alert, source), mirroredAt } };
    }
  }
}

export function groupReportsOf(place: Place, transition: GroupTransition): Report[] {
  return transition.effects.flatMap(
    (effect) => (effect.type === 'event' && reportOf(place, effect.event, transition)) || [],
  );
}

function reportOf(place: Place, event: CallEvent, transition: GroupTransition): Report | undefined {
  if (transition.kind === 'group') return callReport(place, event, transition.before, transition.state);
  if (transition.kind === 'broadcast') return broadcastReport(place, event);
  return alertReport(place, event, transition.kind === 'ownAlert' ? 'own' : 'heard');
}

function broadcastReport(place: Place, event: CallEvent): Report | undefined {
  if (event.type !== 'broadcastStarted' && event.type !== 'broadcastEnded') return undefined;
  const call = broadcastView(place, event.broadcast);
  const kind: Report['kind'] =
    event.type === 'broadcastEnded'
      ? { $case: 'callEnded', value: { call, cause: CALL_END_CAUSES[event.cause] } }
      : { $case: 'callStarted', value: call };
  return { userId: call.startedBy, urgent: false, kind };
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
      const priority = priorityView(place, data, event.ended, after.bridge);
      const value = { call, priority, cause: PRIORITY_END_CAUSES[event.cause], endedBy, endedByName: '' };
      return { userId: endedBy || priority.raisedBy, urgent: true, kind: { $case: 'priorityEnded', value } };
    }
    case 'stalePriorityHeard': {
      const value = {
        call,
        priority: priorityView(place, data, event.stale, after.bridge),
        corrected: event.corrected,
      };
      return { userId: event.stale.changedBy, urgent: true, kind: { $case: 'stalePriorityHeard', value } };
    }
    case 'outrankedPriorityHeard': {
      const value = { call, priority: priorityView(place, event.call, event.outranked, after.bridge) };
      return { userId: event.outranked.changedBy, urgent: true, kind: { $case: 'outrankedPriorityHeard', value } };
    }
    default:
      return undefined;
  }
}

function alertReport(place: Place, event: CallEvent, source: 'own' | 'heard'): Report | undefined {
  if (!('alert' in event)) return undefined;
  const value = alertView(place, event.alert, event.type === 'alertLapsed' ? 'lapsed' : source);
  const userId = event.type === 'alertCancelled' ? event.userId : event.alert.userId;
  return { userId, urgent: true, kind: { $case: event.type, value } };
}
