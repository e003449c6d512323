/**
 * Tells another relay's messages from a radio's. An address means something only at its own scene, and vehicles are set
 * up alike, so a radio here may well have the address that a relay has elsewhere.
 */

import { readAnnouncement } from '../../calls/group/messages.js';
import { isPriority } from '../../calls/group/stamp.js';
import type { CallControlMessage, GroupCallAnnouncement } from '../../monp/messages.js';
import type { RelayStation } from '../station.js';
import { keyOfCall, keyOfPriority, type Scene } from './scene.js';

const MAX_REMEMBERED = 256;
/** Vehicles move, so what was learnt of an address holds only this long after it was last seen to be true. */
const MEMORY_MS = 120_000;

export class RelayDetector {
  readonly #station: RelayStation;
  readonly #addressOf: (userId: string) => string | undefined;
  /** When each address last proved to be a relay's. */
  readonly #relays = new Map<string, number>();
  /** When each user last had an alert or a broadcast at another scene, and so may have been learnt at a relay's address. */
  readonly #mirrored = new Map<string, number>();

  /** `addressOf` gives the address at which a radio is known at this scene. */
  constructor(station: RelayStation, addressOf: (userId: string) => string | undefined) {
    this.#station = station;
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
    if (message.type === 'GROUP_CALL_ANNOUNCEMENT' && this.#isUnaccounted(message, suspects)) return 'radio';
    const isBroadcast = message.type === 'GROUP_CALL_BROADCAST' || message.type === 'GROUP_CALL_BROADCAST_END';
    if ('callId' in message && !isBroadcast) {
      // Two scenes share a call if they hear each other, and also if a radio has carried it from one to the other.
      const key = keyOfCall({ callId: message.callId, originatorId: userId });
      return suspects.some(({ callKey }) => callKey === key) ? 'proved' : 'unknown';
    }
    const home = this.#addressOf(userId);
    // Whoever was heard to raise it may end it, whatever else is in doubt.
    const isEnding = message.type === 'GROUP_EMERGENCY_ALERT_CANCEL' || message.type === 'GROUP_CALL_BROADCAST_END';
    if (home === source && isEnding) return 'radio';
    if (elsewhere.some((scene) => originatorsAt(scene).includes(userId))) return 'likely';
    const isRepeated = suspects.some((scene) => repeatedBy(scene).includes(userId));
    if (isRepeated && (home !== source || isRecent(this.#mirrored, userId, now))) {
      return home === undefined || home === source ? 'likely' : 'proved';
    }
    if (message.type !== 'GROUP_EMERGENCY_ALERT') return 'unknown';
    // An alert is put down to a relay only if it is shown already, whatever its address has sent before.
    const isShown = this.#station.stateOf('heardAlert', message.groupId, userId).name === 'listed';
    return isShown && home !== source ? 'unknown' : 'radio';
  }

  /** A priority is put down to a relay only if that relay has said that it has it. */
  #isUnaccounted(message: GroupCallAnnouncement, suspects: Scene[]): boolean {
    const announced = readAnnouncement(message, this.#station.settingsOfGroup(message.groupId).profile);
    if (!announced || !isPriority(announced.stamp)) return false;
    const key = keyOfPriority(announced.call, announced.stamp);
    return !suspects.some(({ priorities, aliases }) => [...priorities, ...aliases].some(({ id }) => id === key));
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
