import type { PrivateCall } from '../api/json.js';
import { millisOf } from './format.js';

export function awaitsAnswer({ direction, state, stale }: PrivateCall): boolean {
  return direction === 'DIRECTION_INCOMING' && state === 'STATE_RINGING' && !stale;
}

export function privateStateInWords(call: PrivateCall): string {
  if (call.stale) return 'Relay offline';
  if (call.state === 'STATE_CONNECTED') return 'Connected';
  if (call.state === 'STATE_RELEASING') return 'Hanging up';
  if (awaitsAnswer(call)) return 'Ringing';
  return call.direction === 'DIRECTION_OUTGOING' ? 'Calling' : 'Connecting';
}

/** Emergencies, then those that ring, and of these the one that has waited longest. */
export function privateCallsInOrder(calls: PrivateCall[]): { key: string; call: PrivateCall }[] {
  return calls
    .toSorted(
      (a, b) =>
        Number(b.emergency) - Number(a.emergency) ||
        Number(awaitsAnswer(b)) - Number(awaitsAnswer(a)) ||
        millisOf(a.requestedAt) - millisOf(b.requestedAt),
    )
    .map((call) => ({ key: `${call.relayId} ${call.id}`, call }));
}
