/**
 * Tells another relay's messages from a radio's. An address means something only at its own scene, and vehicles are set
 * up alike, so a radio here may well have the address that a relay has elsewhere.
 */
import type { CallControlMessage } from '../../monp/messages.js';
import { keyOfCall, type Scene } from './scene.js';

const MAX_REMEMBERED = 256;
/** Vehicles move, so what was learnt of an address holds only this long after it was last seen to be true. */
const MEMORY_MS = 120_000;

export class Earshot {
  readonly #addressOf: (userId: string) => string | undefined;
  /** When each address last proved to be a relay's. */
  readonly #relays = new Map<string, number>();
  /** When each user last had an alert or a broadcast at another scene, and so may have been learnt at a relay's address. */
  readonly #mirrored = new Map<string, number>();

  /** `addressOf` gives the address at which a radio is known at this scene. */
  constructor(addressOf: (userId: string) => string | undefined) {
    this.#addressOf = addressOf;
  }

  /** To be given the other scenes whenever they change. A repeat can arrive on air before the news of it does. */
  note(elsewhere: readonly Scene[], now: number): void {
    for (const userId of elsewhere.flatMap(originatorsAt)) {
      if (claimants(elsewhere, this.#addressOf(userId)).length > 0) remember(this.#mirrored, userId, now);
    }
  }

  isRelay(message: CallControlMessage, source: string, elsewhere: readonly Scene[], now: number): boolean {
    const suspects = claimants(elsewhere, source);
    if (suspects.length === 0) return false;
    const verdict = this.#judge(message, source, suspects, elsewhere, now);
    if (verdict === 'proved') remember(this.#relays, source, now);
    return verdict === 'unknown' ? isRecent(this.#relays, source, now) : verdict !== 'radio';
  }

  #judge(
    message: CallControlMessage,
    source: string,
    suspects: Scene[],
    elsewhere: readonly Scene[],
    now: number,
  ): 'proved' | 'likely' | 'unknown' | 'radio' {
    if (!('originatingUserId' in message)) return 'unknown';
    const userId = message.originatingUserId;
    const isBroadcast = message.type === 'GROUP_CALL_BROADCAST' || message.type === 'GROUP_CALL_BROADCAST_END';
    if ('callId' in message && !isBroadcast) {
      // Two scenes share a call only if they hear each other, and then no radio has that relay's address.
      const key = keyOfCall({ callId: message.callId, originatorId: userId });
      return suspects.some(({ callKey }) => callKey === key) ? 'proved' : 'unknown';
    }
    const home = this.#addressOf(userId);
    // Whoever was heard to raise it may end it, whatever else is in doubt.
    const isEnding = message.type === 'GROUP_EMERGENCY_ALERT_CANCEL' || message.type === 'GROUP_CALL_BROADCAST_END';
    if (home === source && isEnding) return 'radio';
    if (elsewhere.some((scene) => originatorsAt(scene).includes(userId))) return 'likely';
    if (home === source && !isRecent(this.#mirrored, userId, now)) return 'unknown';
    if (!suspects.some((scene) => repeatedBy(scene).includes(userId))) return 'unknown';
    return home === undefined || home === source ? 'likely' : 'proved';
  }
}

function claimants(elsewhere: readonly Scene[], address: string | undefined): Scene[] {
  return elsewhere.filter(({ addresses }) => address !== undefined && addresses.includes(address));
}

function originatorsAt({ alerts, broadcasts }: Scene): string[] {
  return [...alerts, ...broadcasts.filter(({ mirrored }) => !mirrored)].map(({ userId }) => userId);
}

function repeatedBy({ repeating, broadcasts }: Scene): string[] {
  return [...repeating, ...broadcasts.filter(({ mirrored }) => mirrored).map(({ userId }) => userId)];
}

function remember(times: Map<string, number>, key: string, now: number): void {
  times.delete(key);
  times.set(key, now);
  for (const oldest of times.keys()) {
    if (times.size <= MAX_REMEMBERED) break;
    times.delete(oldest);
  }
}

function isRecent(times: Map<string, number>, key: string, now: number): boolean {
  return now - (times.get(key) ?? -Infinity) < MEMORY_MS;
}
