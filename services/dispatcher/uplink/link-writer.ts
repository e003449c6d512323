import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { BridgedScene } from '../../../libs/api/monp/gateway/v1/bridge.js';
import type { EmergencyBatch } from '../../../libs/api/monp/gateway/v1/emergencies.js';
import type { ShortMessage } from '../../../libs/api/monp/gateway/v1/messages.js';
import type {
  EventBatch,
  Hello,
  OutboxInventory,
  OutboxRecord,
  PictureChange,
  PictureUpdate,
  RelayHeartbeat,
  Welcome,
} from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Logger } from '../../../libs/logging/logger.js';
import { Lateness } from '../../../libs/media/lateness.js';
import { silenceForgotten } from '../alarms/tracking.js';
import { putScene } from '../bridge/scenes.js';
import { readReportTable, unpackMessage } from '../messages/tables.js';
import type { LinkContext } from '../picture/alerts.js';
import { type Change, completeSnapshot, type FencedWrite, planChanges } from '../picture/changes.js';
import type { SequenceNumber } from '../picture/entries.js';
import { RELAYS, setHealth, setOnline } from '../picture/relays.js';
import { Refused } from '../refusal.js';
import type { SlotChoice } from '../relays/choose-slot.js';
import { auditOutbox, markCellOf, noteRun, outboxCellOf } from '../relays/epochs.js';
import { announceStaleness, endLease } from '../relays/presence.js';
import type { Replica } from '../replica.js';
import { encode } from '../schema.js';
import { PAGE_SIZE, pagesOf, transact } from '../store/transaction.js';
import { admitChange, checkEpoch } from './admit.js';
import { withoutCopies } from './copied-records.js';
import { inOrderOfChange, planEmergencies, serialCellOf } from './emergency-records.js';
import { LeaseFence } from './lease-fence.js';
import { adaptPicture } from './legacy/adapter.js';
import { numbersIn, planRecords } from './outbox-records.js';
import { TableLimits } from './table-limits.js';

/** Stores what a relay says on one link, with one method for each kind of message. Calls must not overlap. */
export class LinkWriter {
  readonly id = randomUUID();
  /** The ID under which the relay is served. */
  readonly relayId: string;
  readonly userId: string;
  readonly epoch: string;
  readonly bridgedGroupIds: string[];
  readonly groupNames: ReadonlyMap<string, string>;
  readonly onPicture: LinkContext['onPicture'];
  readonly #replica: Replica;
  readonly #hello: Hello;
  readonly #slot: SlotChoice;
  readonly #log: Logger;
  readonly #fence: LeaseFence;
  readonly #fenced: FencedWrite = (cells, work) => this.#fence.write(cells, work);
  readonly #tableLimits: TableLimits;
  readonly #lateness = new Lateness();

  #emergencySerial = 0;
  #health: RelayHeartbeat['health'];

  constructor(replica: Replica, hello: Hello, slot: SlotChoice) {
    this.relayId = slot.relayId;
    this.userId = hello.userId;
    this.epoch = hello.epoch;
    this.bridgedGroupIds = hello.groups.filter(({ bridged }) => bridged).map(({ id }) => id);
    this.groupNames = new Map(hello.groups.map(({ id, name }) => [id, name]));
    if (!hello.sendsEmergencies) this.onPicture = (transaction, updates) => adaptPicture(transaction, this, updates);
    this.#lateness.of(hello.heartbeat?.uptimeMs ?? 0, performance.now());
    this.#replica = replica;
    this.#hello = hello;
    this.#slot = slot;
    this.#health = hello.heartbeat?.health;
    this.#log = replica.log.child({ relayId: slot.relayId });
    this.#fence = new LeaseFence(replica, slot.relayId, this.id, () =>
      Math.floor(this.#lateness.of(0, performance.now())),
    );
    this.#tableLimits = new TableLimits(replica, this.#fenced, this);
  }

  /** Takes the slot and its lease, from whichever link holds it. */
  async open(): Promise<void> {
    const { store, limits } = this.#replica;
    const { userId, groups, heartbeat } = this.#hello;
    const id = this.relayId;
    const cameUp = await transact(store, async (transaction) => {
      await transaction.load([RELAYS.cell(id), outboxCellOf(id), serialCellOf(id)]);
      await this.#slot.take(transaction);
      const stored = transaction.get(serialCellOf(id));
      this.#emergencySerial = stored?.epoch === this.epoch ? stored.serial : 0;
      if (!transaction.get(RELAYS.cell(id)) && (await store.size(RELAYS.name)) >= limits.relays) {
        throw new Refused('LIMIT_REACHED', `the dispatcher already knows ${limits.relays} relays`);
      }
      this.#fence.take(transaction, heartbeat?.uptimeMs ?? 0);
      noteRun(transaction, id, { epoch: this.epoch, last: heartbeat?.lastEvent ?? 0 });
      return setOnline(transaction, { id, userId, groups, health: heartbeat?.health });
    });
    this.#log.info(cameUp ? 'relay up' : 'relay replaced its link');
    if (cameUp) await announceStaleness(store, id);
  }

  get welcome(): Pick<Welcome, 'takesEmergencies' | 'emergencySerial' | 'servedAs'> {
    return { servedAs: this.relayId, takesEmergencies: true, emergencySerial: this.#emergencySerial };
  }

  close(): Promise<void> {
    return endLease(this.#replica, this.relayId, (lease) => lease.link === this.id);
  }

  async heartbeat({ uptimeMs, health, lastEvent }: RelayHeartbeat): Promise<void> {
    this.#lateness.of(uptimeMs, performance.now());
    const markCell = markCellOf(this.relayId, this.epoch);
    const cells = [markCell, outboxCellOf(this.relayId)];
    const changed = !isDeepStrictEqual(health, this.#health);
    this.#health = health;
    this.#fence.countHeartbeat();
    await this.#fence.write(changed ? [...cells, RELAYS.cell(this.relayId)] : cells, (transaction) => {
      if (changed) setHealth(transaction, this.relayId, health);
      noteRun(transaction, this.relayId, { epoch: this.epoch, last: lastEvent });
      // Written back so that the mark of a quiet relay does not expire.
      const mark = transaction.get(markCell);
      if (mark) transaction.set(markCell, mark);
    });
  }

  renew(): Promise<void> {
    return this.#fence.renew();
  }

  async emergencies({ serial, uptimeMs, records, completes }: EmergencyBatch): Promise<void> {
    const { store, roster } = this.#replica;
    const { relayId, epoch } = this;
    const uptimeNow = uptimeMs + Math.floor(this.#lateness.of(uptimeMs, performance.now()));
    const pages = [...pagesOf(inOrderOfChange(records))];
    for (const page of pages) {
      const { cells, apply } = planEmergencies(this, roster, await withoutCopies(store, this.#slot, page), uptimeNow);
      await this.#fence.write(cells, (transaction) => {
        apply(transaction);
        if (page === pages.at(-1)) transaction.set(serialCellOf(relayId), { epoch, serial });
      });
    }
    if (completes) await silenceForgotten(store, this.#fenced, relayId, epoch);
    await this.#tableLimits.enforce(records.length);
  }

  async picture(update: PictureUpdate): Promise<void> {
    await this.#storeChanges(this.#admit(update.changes));
    if (update.completesSnapshot) await completeSnapshot(this.#replica.store, this.#fenced, this);
    await this.#tableLimits.enforce(update.changes.length);
  }

  /** One that is refused must not end the link, which also carries the scene's emergencies. */
  async scene(sent: BridgedScene): Promise<void> {
    const scene = { ...sent, relayId: this.relayId };
    if (!this.bridgedGroupIds.includes(scene.groupId)) {
      this.#log.warn({ groupId: scene.groupId }, 'skipped the scene of a group that the relay does not bridge');
    } else if (encode(BridgedScene, scene).length > this.#replica.limits.sceneBytes) {
      this.#log.warn({ groupId: scene.groupId }, 'skipped a scene that is too large to bridge');
    } else await this.#fence.write([], (transaction) => putScene(transaction, this.id, scene));
  }

  /** Gives `send` the read reports that wait for the relay. One that it does not take waits on. */
  async sendReadReports(send: (message: ShortMessage) => boolean): Promise<void> {
    const table = readReportTable(this.relayId);
    const sent = (await table.scan(this.#replica.store)).filter(([, { message }]) => send(unpackMessage(message)));
    for (const page of pagesOf(sent)) {
      await this.#fence.write([], (transaction) => {
        for (const [key] of page) transaction.delete(table.cell(key));
      });
    }
  }

  /** Logs a loss if the relay no longer knows of events that an earlier run had. */
  async inventory(inventory: OutboxInventory): Promise<void> {
    checkEpoch('inventory.origin', inventory.origin);
    const count = await this.#fence.write([], (transaction) => auditOutbox(transaction, this, inventory));
    if (count === undefined) return;
    this.#replica.metrics.eventsLost.inc(count);
    this.#log.warn(
      { count, problem: "the relay's outbox lost data between two runs; there may be more" },
      'events lost',
    );
  }

  /** Logs the events that are new, and answers with the mark. */
  async events({ epoch, after, records, changes, recorded }: EventBatch): Promise<number> {
    checkEpoch('events.epoch', epoch);
    if (!Number.isSafeInteger(after + numbersIn(records))) {
      throw new Refused('INVALID_REQUEST', 'events: numbered beyond 2^53');
    }
    const attached = this.#admit(changes);
    if (records.length === 0 || attached.length > PAGE_SIZE) await this.#storeChanges(attached.splice(0));
    let mark = records.length === 0 ? ((await this.#fence.read(markCellOf(this.relayId, epoch)))?.mark ?? 0) : 0;
    let number = after;
    for (const page of pagesOf(records)) {
      mark = await this.#storeRecords(attached.splice(0), { epoch, number }, page, recorded);
      number += numbersIn(page);
    }
    await this.#tableLimits.enforce(changes.length + records.length);
    return mark;
  }

  #admit(sent: PictureChange[]): Change[] {
    const admitted = sent.map((change) => admitChange(this.relayId, this.#replica.roster, change));
    const skipped = admitted.filter((change) => 'problem' in change);
    if (skipped.length > 0) {
      this.#replica.metrics.entriesDropped.inc({ cause: 'unreadable' }, skipped.length);
      this.#log.warn({ count: skipped.length, ...skipped[0] }, 'skipped picture entries that cannot be read');
    }
    return admitted.filter((change) => 'entry' in change);
  }

  async #storeChanges(changes: Change[]): Promise<void> {
    for (const page of pagesOf(changes)) {
      const { cells, apply } = planChanges(this, page);
      await this.#fence.write(cells, apply);
    }
  }

  async #storeRecords(
    changes: Change[],
    after: SequenceNumber,
    records: OutboxRecord[],
    recorded: boolean,
  ): Promise<number> {
    const { roster, metrics } = this.#replica;
    const [picture, log] = [planChanges(this, changes), planRecords(this, roster, after, records, recorded)];
    const { mark, logged, lost, repeats, problem } = await this.#fence.write(
      [...picture.cells, ...log.cells],
      async (transaction) => {
        await picture.apply(transaction);
        return log.apply(transaction);
      },
    );
    metrics.eventsLogged.inc(logged);
    metrics.eventsLost.inc(lost);
    metrics.messageRepeats.inc(repeats);
    if (lost > 0) this.#log.warn({ count: lost, problem }, 'events lost');
    return mark;
  }
}
