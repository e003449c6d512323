import type { LocalOf } from '../../../libs/air/addresses.js';
import type { Position } from '../../../libs/api/monp/gateway/v1/location.js';
import type { Status } from '../../../libs/api/monp/gateway/v1/messages.js';
import { Radio } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Clock } from '../../../libs/site/clock.js';
import type { Picture } from '../../../libs/site/picture.js';
import { SourceIndex } from '../../../libs/site/source-index.js';
import type { Journal } from '../../../libs/site/store/journal.js';
import { recordsOfKind, type StateRecord } from '../../../libs/site/store/records.js';
import type { Dialect, RelayConfig } from '../config/schema.js';
import { dialectsOfRadios } from '../config/station-settings.js';
import { LIMITS } from '../limits.js';
import type { RelaySite } from '../site.js';
import { radiosSubnet } from './subnet.js';

/** A radio that stays at its address changes the picture no more often than this. */
const REFRESH_MS = 30_000;

/** Where a radio was heard. Written when the address changes or it sends news of itself, so `heardAt` and `groupId` are as of then. */
interface RadioRecord {
  kind: 'radio';
  userId: string;
  address: string;
  heardAt: number;
  /** Empty if the radio has been heard on no group. */
  groupId: string;
  position?: Sent<Partial<Position>>;
  status?: Sent<Status>;
}

interface Sent<Value> {
  value: Value;
  at: number;
  /** Absent for a private message. */
  groupId?: string;
}

/** What a radio's message says of the radio itself. */
interface News {
  position?: Partial<Position>;
  status?: Status;
}

/** Where each radio is: as configured, or else where it was last heard. */
export class RadioDirectory {
  /** Whether the relay may send to an address by unicast. */
  readonly isOnSubnet: (address: string) => boolean;
  readonly dialectOf: (userId: string) => Dialect;
  readonly #config: RelayConfig;
  readonly #journal: Journal;
  readonly #picture: Picture;
  readonly #clock: Clock;
  readonly #configured: Map<string, string | undefined>;
  /** As the picture shows them. */
  readonly #heard = new Map<string, RadioRecord>();
  /** Those that may be forgotten: a flood of made-up IDs must not cost a configured radio its address. */
  readonly #shares = new SourceIndex();

  constructor(config: RelayConfig, localOf: LocalOf, { journal, picture, clock }: RelaySite) {
    this.isOnSubnet = radiosSubnet(config, localOf);
    this.dialectOf = dialectsOfRadios(config);
    this.#config = config;
    this.#journal = journal;
    this.#picture = picture;
    this.#clock = clock;
    this.#configured = new Map(config.radios.map(({ id, address }) => [id, address]));
    for (const userId of this.#configured.keys()) this.#show(userId);
  }

  addressOf(userId: string): string | undefined {
    return this.#configured.get(userId) ?? this.#heard.get(userId)?.address;
  }

  /** Undefined unless exactly one radio has been heard from there. */
  userAt(address: string): string | undefined {
    const users = [...this.#heard.values()].filter((record) => record.address === address);
    return users.length === 1 ? users[0]?.userId : undefined;
  }

  /** Whether the relay may send to an address at all: a group's, or one on the radios' subnet. */
  mayReach(to: string): boolean {
    return this.#config.groups.some(({ address }) => address === to) || this.isOnSubnet(to);
  }

  /** Notes a datagram that `userId` itself sent. `groupId` is absent for a private message. */
  hear(userId: string, address: string, groupId: string | undefined, { position, status }: News = {}): void {
    const known = this.#heard.get(userId);
    const heardAt = this.#clock.now();
    const moved = known?.address !== address;
    const isFirstGroup = groupId !== undefined && known?.groupId === '';
    if (!moved && !isFirstGroup && !position && !status && Math.abs(heardAt - known.heardAt) < REFRESH_MS) return;
    if (moved && !this.#configured.has(userId) && !this.#makeRoomAt(address, heardAt)) return;

    const record: RadioRecord = {
      kind: 'radio',
      userId,
      address,
      heardAt,
      groupId: groupId ?? known?.groupId ?? '',
      position: position ? { value: position, at: heardAt, groupId } : known?.position,
      status: status ? { value: status, at: heardAt, groupId } : known?.status,
    };
    this.#keep(record);
    if (moved || status) this.#journal.record(keyOfRadio(userId), record);
    else if (position) this.#journal.refresh(keyOfRadio(userId), record, () => {});
    this.#show(userId, !moved && !isFirstGroup && !status);
    this.#bound();
  }

  /** Takes up what the last run learnt. What has been heard since start-up is newer, and stays. */
  restore(records: StateRecord[]): void {
    const unheard = recordsOfKind<RadioRecord>(records, 'radio')
      .filter(({ userId }) => !this.#heard.has(userId))
      .sort((a, b) => a.heardAt - b.heardAt);
    for (const record of unheard) {
      this.#keep(record);
      this.#journal.record(keyOfRadio(record.userId), record);
      this.#show(record.userId);
    }
    this.#bound();
  }

  #keep(record: RadioRecord): void {
    this.#heard.set(record.userId, record);
    if (!this.#configured.has(record.userId)) this.#shares.add(record.userId, record.address);
  }

  /** An address at its limit may replace only a radio that has fallen silent, so a flood cannot churn the picture. */
  #makeRoomAt(address: string, now: number): boolean {
    if (this.#shares.countOf(address) < this.#config.limits.radiosPerSource) return true;
    const oldest = this.#heard.get(this.#shares.oldestOf(address) ?? '');
    if (!oldest || Math.abs(now - oldest.heardAt) < REFRESH_MS) return false;
    this.#forget(oldest.userId);
    return true;
  }

  /** The address with the most radios gives up the one that it named longest ago. */
  #bound(): void {
    while (this.#heard.size > LIMITS.radios) {
      const userId = this.#shares.mostDispensable;
      if (userId === undefined) return;
      this.#forget(userId);
    }
  }

  #forget(userId: string): void {
    this.#heard.delete(userId);
    this.#shares.delete(userId);
    this.#journal.record(keyOfRadio(userId), undefined);
    this.#picture.show(keyOfRadio(userId), undefined, 0);
  }

  /** No event bears on a radio's entry, so it needs no version. */
  #show(userId: string, canWait = false): void {
    const heard = this.#heard.get(userId);
    const value = Radio.create({
      userId,
      relayId: this.#config.id,
      address: this.addressOf(userId),
      lastHeardAt: heard && new Date(heard.heardAt),
      lastGroupId: heard?.groupId,
      position: heard?.position?.value,
      positionAt: heard?.position && new Date(heard.position.at),
      positionGroupId: heard?.position?.groupId,
      status: heard?.status?.value,
      statusGroupId: heard?.status?.groupId,
      statusAt: heard?.status && new Date(heard.status.at),
    });
    this.#picture.show(keyOfRadio(userId), { $case: 'radio', value }, 0, canWait);
  }
}

function keyOfRadio(userId: string): string {
  return JSON.stringify(['radio', userId]);
}
