import type { Datagram } from '../../../libs/air/air.js';
import type { ShortData } from '../../../libs/mcdata/messages.js';
import { PROFILES, type Profile } from '../../../libs/monp/messages.js';
import { SourceIndex } from '../../../libs/site/source-index.js';
import type { RelayConfig } from '../config/schema.js';
import { dialectsOfRadios } from '../config/station-settings.js';
import { callerOf } from '../emergencies/odd.js';
import { LIMITS } from '../limits.js';
import { meaningOf } from '../messages/statuses.js';
import { fragmentOf } from '../receiver/fragment.js';
import { Reader } from '../receiver/reader.js';

/** Longer than a takeover. A holder that was alive after that has dealt with the datagram. */
const KEEP_MS = 5000;

/**
 * The alerts, cancels, statuses and odd calls for help that a waiting standby has heard and the holder has not
 * acknowledged, so that a takeover misses none.
 */
export class StandbyListener {
  readonly #config: RelayConfig;
  readonly #reader: Reader;
  readonly #profiles: Map<string | undefined, Profile>;
  /** Oldest first. */
  readonly #pending = new Map<string, { datagram: Datagram; at: number }>();
  readonly #shares = new SourceIndex();

  constructor(config: RelayConfig) {
    this.#config = config;
    this.#reader = new Reader(config, dialectsOfRadios(config));
    this.#profiles = new Map(config.groups.map(({ address, profile }) => [address, profile]));
  }

  hear(datagram: Datagram): void {
    if (datagram.bytes.length > LIMITS.overheardBytes) return;
    const reading = this.#reader.read(datagram.bytes, this.#profiles.get(datagram.groupAddress));
    if (reading.is === 'shortData') this.#hearShortData(reading.message, datagram);
    else if (reading.is !== 'message') this.#hearOdd(datagram);
    if (reading.is !== 'message' || !('originatingUserId' in reading.message)) return;
    const { message } = reading;
    if (message.originatingUserId === this.#config.userId) return;
    const keyOf = (what: string): string => JSON.stringify([what, message.groupId, message.originatingUserId]);
    if (message.type === 'GROUP_EMERGENCY_ALERT') this.#keep(keyOf('alert'), datagram);
    if (message.type === 'GROUP_EMERGENCY_ALERT_CANCEL') this.#keep(keyOf('cancel'), datagram);
    if (!('sendingUserId' in message) || message.sendingUserId !== this.#config.userId) return;
    // The holder saves before it acknowledges.
    if (message.type === 'GROUP_EMERGENCY_ALERT_ACK' || message.type === 'GROUP_EMERGENCY_ALERT_CANCEL_ACK') {
      this.#forget(keyOf('alert'));
      this.#forget(keyOf('cancel'));
    }
  }

  /** What arrived from shortly before `since` on, in order. */
  take(since: number): Datagram[] {
    const fresh = [...this.#pending.values()].filter(({ at }) => since - at < KEEP_MS);
    for (const key of this.#pending.keys()) this.#forget(key);
    return fresh.map(({ datagram }) => datagram);
  }

  /** A status is not repeated for long. A calm one takes only spare room, and never the place of one that raises an alarm. */
  #hearShortData(message: ShortData, datagram: Datagram): void {
    if (message.type !== 'SDS_OFF_NETWORK_MESSAGE') return;
    const { status } = meaningOf(this.#config, message);
    if (!status) return;
    const key = JSON.stringify(['status', message.groupId, message.senderId, status.raisesAlarm]);
    const hasRoom = this.#pending.has(key) || this.#pending.size < LIMITS.overheard / 2;
    if (status.raisesAlarm || hasRoom) this.#keep(key, datagram);
  }

  /** The holder never answers these, so they are kept whether or not it has dealt with them. */
  #hearOdd(datagram: Datagram): void {
    const fragments = PROFILES.flatMap((profile) => fragmentOf(datagram, profile) ?? []);
    const [caller] = fragments.flatMap((fragment) => callerOf(fragment) ?? []);
    if (!caller) return;
    const { alarmKind, groupId, userId } = caller;
    this.#keep(JSON.stringify([alarmKind === 'KIND_ALERT' ? 'alert' : alarmKind, groupId, userId]), datagram);
  }

  #keep(key: string, datagram: Datagram): void {
    const at = performance.now();
    this.#forget(key);
    this.#pending.set(key, { datagram, at });
    this.#shares.add(key, datagram.source);
    if (this.#pending.size > LIMITS.overheard) this.#forget(this.#shares.mostDispensable ?? key);
  }

  #forget(key: string): void {
    this.#pending.delete(key);
    this.#shares.delete(key);
  }
}
