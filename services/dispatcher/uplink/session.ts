import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { BridgedScene } from '../../../libs/api/monp/gateway/v1/bridge.js';
import type {
  EventBatch,
  Hello,
  OutboxInventory,
  OutboxRecord,
  PictureUpdate,
  RelayHeartbeat,
} from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Logger } from '../../../libs/logging/logger.js';
import { boundAlarms } from '../alarms/bounds.js';
import { trackEvents } from '../alarms/tracking.js';
import { putScene } from '../bridge/scenes.js';
import { alertOfEvent, applyAlertEvent, cellsOfAlert } from '../picture/alerts.js';
import { boundEntries, boundTombstones } from '../picture/bounds.js';
import { applyChanges, type Change, completeSnapshot, type FencedWrite } from '../picture/changes.js';
import type { EntryKind } from '../picture/entries.js';
import { announceStaleness, endLease, LEASES, type Lease, RELAYS, setHealth, setOnline } from '../picture/relays.js';
import { Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { encode } from '../schema.js';
import type { Cell } from '../store/records.js';
import type { Address } from '../store/store.js';
import { pagesOf, type Transaction, transact } from '../store/transaction.js';
import { admitChange, admitEvent, checkEpoch, checkHello } from './admit.js';
import { auditOutbox, markCellOf, noteRun, outboxCellOf } from './epochs.js';

/** What came of storing some records. */
interface Stored {
  mark: number;
  logged: number;
  lost: number;
  problem?: string;
}

/**
 * Stores what a relay says on one link. Every write is fenced by the relay's lease, so it fails once a newer link has
 * taken over, or once Redis has forgotten an earlier write. Calls must not overlap.
 */
export class Session {
  readonly id = randomUUID();
  readonly relayId: string;
  readonly userId: string;
  readonly epoch: string;
  readonly bridgedGroupIds: string[];
  readonly #replica: Replica;
  readonly #hello: Hello;
  readonly #log: Logger;
  readonly #lease: Cell<Lease>;
  readonly #fenced: FencedWrite = (cells, work) => this.#write(cells, work);
  #writes = 0;
  #health: RelayHeartbeat['health'];

  constructor(replica: Replica, hello: Hello) {
    checkHello(hello, replica.limits);
    this.relayId = hello.relayId;
    this.userId = hello.userId;
    this.epoch = hello.epoch;
    this.bridgedGroupIds = hello.groups.filter(({ bridged }) => bridged).map(({ id }) => id);
    this.#replica = replica;
    this.#hello = hello;
    this.#health = hello.heartbeat?.health;
    this.#log = replica.log.child({ relayId: hello.relayId });
    this.#lease = LEASES.cell(hello.relayId);
  }

  /** Takes the lease, from whichever link holds it. */
  async open(): Promise<void> {
    const { store, limits, id: replica } = this.#replica;
    const { relayId: id, userId, groups, heartbeat } = this.#hello;
    const cameUp = await transact(store, async (transaction) => {
      await transaction.load([RELAYS.cell(id), outboxCellOf(id)]);
      if (!transaction.get(RELAYS.cell(id)) && (await store.size(RELAYS.name)) >= limits.relays) {
        throw new Refused('LIMIT_REACHED', `the dispatcher already knows ${limits.relays} relays`);
      }
      const { now } = transaction;
      const uptimeMs = heartbeat?.uptimeMs ?? 0;
      transaction.set(this.#lease, { link: this.id, replica, writes: 0, renewedAt: now, uptimeMs, uptimeAt: now });
      noteRun(transaction, id, { epoch: this.epoch, last: heartbeat?.lastEvent ?? 0 });
      return setOnline(transaction, { id, userId, groups, health: heartbeat?.health });
    });
    this.#log.info(cameUp ? 'relay up' : 'relay replaced its link');
    if (cameUp) await announceStaleness(store, id);
  }

  close(): Promise<void> {
    return endLease(this.#replica, this.relayId, (lease) => lease.link === this.id);
  }

  async heartbeat({ uptimeMs, health, lastEvent }: RelayHeartbeat): Promise<void> {
    const markCell = markCellOf(this.relayId, this.epoch);
    const cells = [markCell, outboxCellOf(this.relayId)];
    const changed = !isDeepStrictEqual(health, this.#health);
    this.#health = health;
    await this.#write(changed ? [...cells, RELAYS.cell(this.relayId)] : cells, (transaction, lease) => {
      transaction.set(this.#lease, { ...lease, uptimeMs, uptimeAt: transaction.now });
      if (changed) setHealth(transaction, this.relayId, health);
      noteRun(transaction, this.relayId, { epoch: this.epoch, last: lastEvent });
      // Written back so that the mark of a quiet relay does not expire.
      const mark = transaction.get(markCell);
      if (mark) transaction.set(markCell, mark);
    });
  }

  async picture(update: PictureUpdate): Promise<void> {
    const admitted = update.changes.map((change) => admitChange(this.relayId, this.#replica.roster, change));
    const changes = admitted.filter((change): change is Change => 'entry' in change);
    const skipped = admitted.filter((change) => 'problem' in change);
    if (skipped.length > 0) {
      this.#replica.metrics.entriesDropped.inc({ cause: 'unreadable' }, skipped.length);
      this.#log.warn({ count: skipped.length, ...skipped[0] }, 'skipped picture entries that cannot be read');
    }
    await applyChanges(this.#fenced, this, changes);
    if (update.completesSnapshot) await completeSnapshot(this.#replica.store, this.#fenced, this);
    for (const kind of new Set(changes.map(({ entry }) => entry.$case))) await this.#bound(kind);
    if (changes.some(({ entry }) => entry.$case !== 'radio'))
      await boundAlarms(this.#replica, this.#fenced, this.relayId);
  }

  /** One that is refused must not end the link, which also carries the scene's emergencies. */
  async scene(sent: BridgedScene): Promise<void> {
    const scene = { ...sent, relayId: this.relayId };
    if (!this.bridgedGroupIds.includes(scene.groupId)) {
      this.#log.warn({ groupId: scene.groupId }, 'skipped the scene of a group that the relay does not bridge');
    } else if (encode(BridgedScene, scene).length > this.#replica.limits.sceneBytes) {
      this.#log.warn({ groupId: scene.groupId }, 'skipped a scene that is too large to bridge');
    } else await this.#write([], (transaction) => putScene(transaction, this.id, scene));
  }

  /** Logs a loss if the relay no longer knows of events that an earlier run had. */
  async inventory(inventory: OutboxInventory): Promise<void> {
    checkEpoch('inventory.origin', inventory.origin);
    const count = await this.#write([], (transaction) => auditOutbox(transaction, this, inventory));
    if (count === undefined) return;
    this.#replica.metrics.eventsLost.inc(count);
    this.#log.warn(
      { count, problem: "the relay's outbox lost data between two runs; there may be more" },
      'events lost',
    );
  }

  /** Logs the events that are new, and answers with the mark. */
  async events({ epoch, after, records }: EventBatch): Promise<number> {
    checkEpoch('events.epoch', epoch);
    if (!Number.isSafeInteger(after + numbersIn(records))) {
      throw new Refused('INVALID_REQUEST', 'events: numbered beyond 2^53');
    }
    if (records.length === 0) return this.#readMark(epoch);
    let mark = 0;
    let pageAfter = after;
    for (const page of pagesOf(records)) {
      mark = await this.#storeRecords(epoch, pageAfter, page);
      pageAfter += numbersIn(page);
    }
    return mark;
  }

  #readMark(epoch: string): Promise<number> {
    return transact(this.#replica.store, async (transaction) => {
      const markCell = markCellOf(this.relayId, epoch);
      await transaction.load([this.#lease, markCell]);
      this.#checkLease(transaction);
      return transaction.get(markCell)?.mark ?? 0;
    });
  }

  async #storeRecords(epoch: string, after: number, records: OutboxRecord[]): Promise<number> {
    const { relayId } = this;
    const markCell = markCellOf(relayId, epoch);
    let last = after;
    const items = records.map((record) => {
      last += numbersIn([record]);
      return { number: last, ...this.#admit(record) };
    });
    const alerts = items.flatMap((item) => ('event' in item && alertOfEvent(item.event)) || []);

    const stored = await this.#write([markCell, ...alerts.flatMap(cellsOfAlert)], async (transaction) => {
      const result: Stored = { mark: transaction.get(markCell)?.mark ?? 0, logged: 0, lost: 0 };
      if (after > result.mark) return result;
      const fresh = items.flatMap((item) => (item.number > result.mark && 'event' in item ? item : []));
      const alarmIds = await trackEvents(transaction, this, epoch, fresh);
      for (const item of items) {
        const { number } = item;
        if (number <= result.mark) continue;
        if ('event' in item) {
          transaction.logEncoded(item.bytes, `${relayId}:${epoch}:${number}`, alarmIds.get(number));
          applyAlertEvent(transaction, this, item.event, { epoch, number });
          result.logged++;
        } else {
          const count = number - result.mark;
          const id = `${relayId}:${epoch}:${result.mark + 1}-${number}`;
          transaction.log({
            id,
            relayId,
            urgent: true,
            kind: { $case: 'eventsLost', value: { count, atLeast: false } },
          });
          result.lost += count;
          result.problem = item.problem;
        }
        result.mark = number;
      }
      transaction.set(markCell, { mark: result.mark });
      return result;
    });

    this.#replica.metrics.eventsLogged.inc(stored.logged);
    this.#replica.metrics.eventsLost.inc(stored.lost);
    if (stored.lost > 0) this.#log.warn({ count: stored.lost, problem: stored.problem }, 'events lost');
    if (alerts.length > 0) await this.#bound('alert');
    if (items.some((item) => 'event' in item && item.event.urgent))
      await boundAlarms(this.#replica, this.#fenced, relayId);
    return stored.mark;
  }

  #admit({ record }: OutboxRecord): ReturnType<typeof admitEvent> {
    if (record?.$case === 'event') return admitEvent(this.relayId, this.#replica.roster, record.value);
    return { problem: record ? 'the relay no longer has them' : 'a record is of no known kind' };
  }

  async #bound(kind: EntryKind): Promise<void> {
    await boundEntries(this.#replica, this.#fenced, this, kind);
    if (kind === 'alert') await boundTombstones(this.#replica, this.#fenced, this.relayId);
  }

  /** Renews the lease too: a heartbeat can be held up behind a long picture on a slow uplink. */
  async #write<T>(cells: Address[], work: (transaction: Transaction, lease: Lease) => T | Promise<T>): Promise<T> {
    const result = await transact(this.#replica.store, async (transaction) => {
      await transaction.load([this.#lease, ...cells]);
      const lease = { ...this.#checkLease(transaction), writes: this.#writes + 1, renewedAt: transaction.now };
      transaction.set(this.#lease, lease);
      return work(transaction, lease);
    });
    this.#writes++;
    return result;
  }

  #checkLease(transaction: Transaction): Lease {
    const lease = transaction.get(this.#lease);
    if (lease?.link === this.id && lease.writes === this.#writes) return lease;
    throw new Refused(
      'UNAVAILABLE',
      lease && lease.link !== this.id
        ? 'another link has taken over this relay ID'
        : "the dispatcher's Redis no longer holds what this link sent; connect again",
    );
  }
}

function numbersIn(records: OutboxRecord[]): number {
  return records.reduce((sum, { record }) => sum + (record?.$case === 'gap' ? record.value : 1), 0);
}
