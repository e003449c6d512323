import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';

/** The IDs of the calls, group or private, that an event is about: at most two. */
export function callIdsOf({ kind }: Event): string[] {
  if (!kind) return [];
  const { value } = kind;
  if ('airCallId' in value) return [value.id];
  if ('callId' in value) return [value.callId];
  if ('alarm' in value) return value.alarm?.callId ? [value.alarm.callId] : [];
  const calls = ['call' in value ? value.call : undefined, 'absorbed' in value ? value.absorbed : undefined];
  return calls.flatMap((call) => call?.id ?? []);
}
