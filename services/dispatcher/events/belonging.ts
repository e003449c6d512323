import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';

/** Whether an event concerns whoever watches its relay, whatever their groups. */
export function belongsToRelay({ groupId, kind }: Event): boolean {
  return groupId === '' || (kind !== undefined && 'alarm' in kind.value && isOnUnservedGroup(kind.value.alarm));
}

/** An alarm's events are those of every relay that has heard it. */
export function relaysOf({ relayId, kind }: Event): string[] {
  const relays = kind && 'alarm' in kind.value ? kind.value.alarm?.relays : undefined;
  return relays?.length ? relays.map((relay) => relay.relayId) : [relayId];
}

export function isOnUnservedGroup(alarm: Alarm | undefined): boolean {
  return alarm?.relays.some(({ unservedGroup }) => unservedGroup) ?? false;
}
