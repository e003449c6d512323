import { randomUUID } from 'node:crypto';
import type { SubscribeRequest } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Caller } from '../access/caller.js';
import { latestCursor, readEvents } from '../events/event-log.js';
import { compileFilter } from '../events/filter.js';
import { DATA_LOSS_WARNING_MS, type Warnings } from '../health/warnings.js';
import { asRefused, Refused, shuttingDown } from '../refusal.js';
import type { Replica } from '../replica.js';
import { readRecord, Table } from '../store/records.js';
import { CHANGES_CHANNEL, type Changes, transact } from '../store/transaction.js';
import { SubscriptionItem } from './item.js';
import { Subscription } from './subscription.js';

/** Drawn when the store is first used. A different one means that it was wiped, which no notice announces. */
const IDENTITY = new Table<{ id: string }>('identity').cell();
const WIPED = {
  kind: 'KIND_DATA_WIPED',
  incomplete: true,
  message: "the dispatcher's Redis has lost its data, so older alarms and those of offline relays are missing",
  relayId: '',
} as const;

/** The replica's one reader of new events and notices, which it hands to every subscription. */
export class Feed {
  readonly #replica: Replica;
  readonly #warnings: Warnings;
  readonly #subscriptions = new Set<Subscription>();
  #identity: string | undefined;
  /** The last event handed out; undefined while nobody subscribes. */
  #cursor: string | undefined;
  #reading = false;
  #behind = false;
  #failure: Refused | undefined;
  #closed = false;

  constructor(replica: Replica, warnings: Warnings) {
    this.#replica = replica;
    this.#warnings = warnings;
    replica.store.listen(CHANGES_CHANNEL, (message) => this.#receive(message));
    replica.store.onInterruption(() => this.#endPictures());
    warnings.on('change', () => {
      for (const subscription of this.#subscriptions) subscription.askForCheckpoint();
    });
  }

  /** Refuses a bad request before a server has sent anything. The caller must `run` the subscription. */
  async subscribe(caller: Caller, request: SubscribeRequest): Promise<Subscription> {
    const { store, limits, metrics } = this.#replica;
    const { picture, acceptIncomplete } = request;
    const filter = compileFilter(request.filter);
    const after = request.after === '' ? undefined : (await readEvents(store, request.after, 0)).next;
    await this.#checkIdentity();
    const latest = await latestCursor(store);
    if (this.#closed) throw shuttingDown();
    if (!acceptIncomplete) this.#warnings.requireComplete();
    if (this.#subscriptions.size >= limits.subscribersPerReplica) {
      throw new Refused('LIMIT_REACHED', `this dispatcher already has ${limits.subscribersPerReplica} subscribers`);
    }
    const own = [...this.#subscriptions].filter((subscription) => subscription.caller.name === caller.name);
    if (caller.name !== '' && own.length >= limits.subscribersPerToken) {
      throw new Refused(
        'LIMIT_REACHED',
        `token ${caller.name} already has ${limits.subscribersPerToken} subscriptions`,
      );
    }
    const start = { caller, cursor: after ?? latest, filter, picture, acceptIncomplete };
    const subscription = new Subscription(this.#replica, this.#warnings, start, () => {
      this.#subscriptions.delete(subscription);
      metrics.subscribers.dec();
    });
    this.#cursor ??= latest;
    this.#subscriptions.add(subscription);
    metrics.subscribers.inc();
    return subscription;
  }

  /** Makes up for whatever was not announced. Fails if the store does, or if the last read of the log did. */
  async check(): Promise<void> {
    await this.#checkIdentity();
    void this.#readLog();
    if (this.#failure) throw this.#failure;
  }

  close(): void {
    this.#closed = true;
    for (const subscription of this.#subscriptions) subscription.end(shuttingDown());
  }

  #receive(message: string): void {
    try {
      const { logged, notices } = readRecord<Changes>(message);
      if (logged) void this.#readLog();
      const viewers = notices.length > 0 ? [...this.#subscriptions].filter(({ wantsPicture }) => wantsPicture) : [];
      for (const encoded of viewers.length > 0 ? notices : []) {
        const bytes = Buffer.from(encoded, 'base64');
        const notice = Notice.decode(bytes);
        const item = new SubscriptionItem('notice', bytes);
        for (const subscription of viewers) subscription.offerNotice(notice, item);
      }
    } catch (error) {
      asRefused(error, this.#replica.log);
      this.#endPictures();
    }
  }

  async #readLog(): Promise<void> {
    this.#behind = true;
    if (this.#reading) return;
    this.#reading = true;
    try {
      while (this.#behind) await this.#readPage();
      this.#failure = undefined;
    } catch (error) {
      // While Redis is away, subscribers wait and the next `check` goes on from the same place.
      const refused = asRefused(error, this.#replica.log);
      if (refused.code === 'UNAVAILABLE') this.#failure = refused;
      else {
        for (const subscription of this.#subscriptions) subscription.end(refused);
        this.#cursor = undefined;
      }
    }
    this.#reading = false;
  }

  async #readPage(): Promise<void> {
    this.#behind = false;
    if (this.#subscriptions.size === 0) this.#cursor = undefined;
    if (this.#cursor === undefined) return;
    const { events, next, more } = await readEvents(this.#replica.store, this.#cursor);
    for (const logged of events) {
      const item = new SubscriptionItem('event', logged.bytes, logged.event.cursor);
      for (const subscription of this.#subscriptions) subscription.offerEvent(logged, item);
    }
    this.#cursor = next;
    this.#behind ||= more;
  }

  async #checkIdentity(): Promise<void> {
    const identity = await transact(this.#replica.store, async (transaction) => {
      await transaction.load([IDENTITY]);
      if (!transaction.get(IDENTITY)) transaction.set(IDENTITY, { id: randomUUID() });
      return transaction.get(IDENTITY)?.id;
    });
    if (identity !== this.#identity) this.#endPictures();
    if (this.#identity !== undefined && identity !== this.#identity) this.#warnings.raise(WIPED, DATA_LOSS_WARNING_MS);
    this.#identity = identity;
  }

  #endPictures(): void {
    for (const subscription of this.#subscriptions) {
      if (!subscription.wantsPicture) continue;
      subscription.end(new Refused('UNAVAILABLE', 'changes to the picture may have been missed; subscribe again'));
    }
  }
}
