import { EventFilter } from '../../../libs/api/monp/gateway/v1/control_room.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import { invalid } from '../refusal.js';
import { messageType } from '../schema.js';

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
  return {
    passesRelay: relay,
    passesEvent: (event) =>
      relay(event.relayId) &&
      (event.groupId === '' || group(event.groupId)) &&
      user(event.userId) &&
      kind(event.kind?.$case ?? '') &&
      (event.urgent || !filter.urgentOnly),
    passesNotice: ({ entry }) =>
      entry !== undefined &&
      relayIdsOf(entry).some(relay) &&
      (!('groupId' in entry.value) || entry.value.groupId === '' || group(entry.value.groupId)),
  };
}

function relayIdsOf(entry: NonNullable<Notice['entry']>): string[] {
  if (entry.$case === 'alarm') return entry.value.relays.map(({ relayId }) => relayId);
  return [entry.$case === 'relay' ? entry.value.id : entry.value.relayId];
}

function anyOf(values: string[]): (value: string) => boolean {
  const wanted = new Set(values);
  return (value) => wanted.size === 0 || wanted.has(value);
}

function caseOfKind(name: string): string {
  const kind = KINDS.find((field) => field.name === name || field.jsonName === name);
  if (!kind) throw invalid('filter.kinds', `one of ${KINDS.map((field) => field.name).join(', ')}`, name);
  return kind.jsonName;
}
