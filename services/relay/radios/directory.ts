import { Radio } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Dialect, RelayConfig } from '../config.js';
import { LIMITS } from '../limits.js';
import { dialectsOfRadios } from '../settings.js';
import type { Journal } from '../store/journal.js';
import type { RadioRecord } from '../store/records.js';
import type { Picture } from '../uplink/picture.js';
import { radiosSubnet } from './subnet.js';

/** A radio that stays at its address changes the picture no more often than this. */
const REFRESH_MS = 30_000;

/** Where each radio is: as configured, or else where it was last heard. */
export class RadioDirectory {
  /** Whether the relay may send to an address by unicast. */
  readonly isOnSubnet: (address: string) => boolean;
  readonly dialectOf: (userId: string) => Dialect;
  readonly #config: RelayConfig;
  readonly #journal: Journal;
  readonly #picture: Picture;
  readonly #configured: Map<string, string | undefined>;
  /** As the picture shows them, least recently heard first. */
  #heard = new Map<string, RadioRecord>();

  constructor(config: RelayConfig, journal: Journal, picture: Picture) {
    this.isOnSubnet = radiosSubnet(config);
    this.dialectOf = dialectsOfRadios(config);
    this.#config = config;
    this.#journal = journal;
    this.#picture = picture;
    this.#configured = new Map(config.radios.map(({ id, address }) => [id, address]));
    for (const userId of this.#configured.keys()) this.#show(userId);
  }

  addressOf(userId: string): string | undefined {
    return this.#configured.get(userId) ?? this.#heard.get(userId)?.address;
  }

  /** Notes a datagram that `userId` itself sent. `groupId` is absent for a private message. */
  hear(userId: string, address: string, groupId: string | undefined): void {
    const known = this.#heard.get(userId);
    const heardAt = Date.now();
    const moved = known?.address !== address;
    const isFirstGroup = groupId !== undefined && known?.groupId === '';
    if (!moved && !isFirstGroup && Math.abs(heardAt - known.heardAt) < REFRESH_MS) return;

    const record: RadioRecord = { kind: 'radio', userId, address, heardAt, groupId: groupId ?? known?.groupId ?? '' };
    this.#heard.delete(userId);
    this.#heard.set(userId, record);
    if (moved) this.#journal.record(keyOfRadio(userId), record);
    this.#show(userId);
    this.#bound();
  }

  /** Takes up what the last run learnt. What has been heard since start-up is newer, and stays. */
  restore(records: RadioRecord[]): void {
    const unheard = records.filter(({ userId }) => !this.#heard.has(userId)).sort((a, b) => a.heardAt - b.heardAt);
    this.#heard = new Map([...unheard, ...this.#heard.values()].map((record) => [record.userId, record]));
    for (const record of unheard) {
      this.#journal.record(keyOfRadio(record.userId), record);
      this.#show(record.userId);
    }
    this.#bound();
  }

  #bound(): void {
    if (this.#heard.size <= LIMITS.radios) return;
    for (const userId of this.#heard.keys()) {
      // A flood of made-up IDs must not cost a configured radio its address.
      if (this.#configured.has(userId)) continue;
      this.#heard.delete(userId);
      this.#journal.record(keyOfRadio(userId), undefined);
      this.#picture.show(keyOfRadio(userId), undefined, 0);
      if (this.#heard.size <= LIMITS.radios) return;
    }
  }

  /** No event bears on a radio's entry, so it needs no version. */
  #show(userId: string): void {
    const heard = this.#heard.get(userId);
    const value = Radio.create({
      userId,
      relayId: this.#config.id,
      address: this.addressOf(userId),
      lastHeardAt: heard && new Date(heard.heardAt),
      lastGroupId: heard?.groupId,
    });
    this.#picture.show(keyOfRadio(userId), { $case: 'radio', value }, 0);
  }
}

function keyOfRadio(userId: string): string {
  return JSON.stringify(['radio', userId]);
}
