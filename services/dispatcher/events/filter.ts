import { EventFilter } from '../../../libs/api/monp/gateway/v1/control_room.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import { invalid } from '../refusal.js';
import { messageType } from '../schema.js';
import { belongsToRelay, isOnUnservedGroup, relaysOf } from './belonging.js';
import { callIdsOf } from './call-ids.js';
import { wordsIn } from './messages.js';

const KINDS = messageType('Event').fields.filter((field) => field.oneof?.name === 'kind');

export interface Filter {
  passesRelay(relayId: string): boolean;
  passesEvent(event: Event): boolean;
  passesNotice(notice: Notice): boolean;
}

export function compileFilter(filter: EventFilter = EventFilter.create()): Filter {
  const relay = anyOf(filter.relayIds);
  const group = anyOf(filter.groupIds);
  const user = anyOf(filter.userIds);
  const kind = anyOf(filter.kinds.map(caseOfKind));
  const calls = someOf(filter.callIds);
  const alarms = someOf(filter.alarmIds);
  const text = folded(filter.text);
  const { since, until } = filter;
  if (since && until && until < since) throw invalid('filter.until', 'a time after `since`', until.toISOString());
  return {
    passesRelay: relay,
    passesEvent: (event) =>
      relaysOf(event).some(relay) &&
      ((event.groupId !== '' && group(event.groupId)) || (belongsToRelay(event) && !filter.groupsOnly)) &&
      user(event.userId) &&
      kind(event.kind?.$case ?? '') &&
      calls(callIdsOf(event)) &&
      alarms(event.alarmIds) &&
      (text === '' || folded(wordsIn(event)).includes(text)) &&
      (!since || Number(event.occurredAt) >= Number(since)) &&
      (!until || Number(event.occurredAt) < Number(until)) &&
      (event.urgent || !filter.urgentOnly),
    passesNotice: ({ entry }) =>
      entry !== undefined &&
      relayIdsOf(entry).some(relay) &&
      (!('groupId' in entry.value) ||
        entry.value.groupId === '' ||
        group(entry.value.groupId) ||
        (entry.$case === 'alarm' && isOnUnservedGroup(entry.value))),
  };
}

function relayIdsOf(entry: NonNullable<Notice['entry']>): string[] {
  if (entry.$case === 'alarm') return entry.value.relays.map(({ relayId }) => relayId);
  return [entry.$case === 'relay' ? entry.value.id : entry.value.relayId];
}

function folded(text: string): string {
  return text.normalize().toLowerCase();
}

function anyOf(values: string[]): (value: string) => boolean {
  const wanted = new Set(values);
  return (value) => wanted.size === 0 || wanted.has(value);
}

function someOf(values: string[]): (candidates: string[]) => boolean {
  const isWanted = anyOf(values);
  return (candidates) => values.length === 0 || candidates.some(isWanted);
}

export function caseOfKind(name: string): string {
  const kind = KINDS.find((field) => field.name === name || field.jsonName === name);
  if (!kind) throw invalid('filter.kinds', `one of ${KINDS.map((field) => field.name).join(', ')}`, name);
  return kind.jsonName;
}
