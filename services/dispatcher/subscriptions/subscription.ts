import type { Writable } from 'node:stream';
import { Checkpoint } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Caller } from '../access/caller.js';
import { ANYONE } from '../access/caller.js';
import { PictureScope, visibleEvent } from '../access/scope.js';
import { listAlarms } from '../alarms/views.js';
import { type LoggedEvent, readEvents } from '../events/event-log.js';
import type { Filter } from '../events/filter.js';
import type { Warnings } from '../health/warnings.js';
import { ENTRY_KINDS } from '../picture/entries.js';
import { listRelays } from '../picture/relays.js';
import { entriesAt } from '../picture/views.js';
import { asRefused, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { encode } from '../schema.js';
import { compareLogIds } from '../store/store.js';
import { AlarmPositions } from './alarm-positions.js';
import { SubscriptionItem } from './item.js';

/** Where a server wants the items written. */
export interface SubscriberStream {
  stream: Writable;
  render(item: SubscriptionItem): unknown;
}

interface Start {
  caller: Caller;
  cursor: string;
  filter: Filter;
  picture: boolean;
  acceptIncomplete: boolean;
}

/** One subscriber. It is written to at its own pace, and what it has yet to take waits here, up to a limit. */
export class Subscription {
  readonly caller: Caller;
  readonly wantsPicture: boolean;
  readonly #acceptsIncomplete: boolean;
  readonly #replica: Replica;
  readonly #warnings: Warnings;
  readonly #filter: Filter;
  readonly #scope: PictureScope;
  readonly #positions = new AlarmPositions();
  readonly #onEnd: () => void;
  /** Every matching event up to here has been written. */
  #cursor: string;
  /** The last event offered, matching or not. */
  #offered: string;
  /** Undefined while catching up: those events will be read from the log. */
  #events: SubscriptionItem[] | undefined;
  #notices: [Notice, SubscriptionItem][] = [];
  #checkpointDue = true;
  #ended: { cause: Refused | undefined } | undefined;
  #wake: (() => void) | undefined;

  constructor(replica: Replica, warnings: Warnings, start: Start, onEnd: () => void) {
    this.caller = start.caller;
    this.wantsPicture = start.picture;
    this.#acceptsIncomplete = start.acceptIncomplete;
    this.#replica = replica;
    this.#warnings = warnings;
    this.#filter = start.filter;
    this.#scope = new PictureScope(start.caller);
    this.#cursor = start.cursor;
    this.#offered = start.cursor;
    this.#onEnd = onEnd;
  }

  offerEvent(logged: LoggedEvent, item: SubscriptionItem): void {
    if (!this.#events) return;
    this.#offered = item.cursor;
    const own = this.#itemOf(logged, item);
    if (own) this.#enqueue(this.#events, own);
  }

  offerNotice(notice: Notice, item: SubscriptionItem): void {
    if (this.#filter.passesNotice(notice)) this.#enqueue(this.#notices, [notice, item]);
  }

  askForCheckpoint(): void {
    this.#checkpointDue = true;
    this.#wake?.();
  }

  /** Without a cause, the subscriber has left. */
  end(cause?: Refused): void {
    if (this.#ended) return;
    this.#ended = { cause };
    this.#events = undefined;
    this.#notices = [];
    this.#onEnd();
    this.#wake?.();
  }

  /** Writes to `output` until the subscription ends, and answers with why it did. */
  async run(output: SubscriberStream): Promise<Refused | undefined> {
    const checkpoints = setInterval(() => this.askForCheckpoint(), this.#replica.limits.checkpointMs);
    output.stream.on('drain', () => this.#wake?.());
    output.stream.on('close', () => this.end());
    if (output.stream.destroyed) this.end();
    try {
      if (this.wantsPicture) await this.#writePicture(output);
      await this.#catchUp(output);
      await this.#follow(output);
    } catch (error) {
      this.end(asRefused(error, this.#replica.log));
    }
    clearInterval(checkpoints);
    return this.#ended?.cause;
  }

  /** Changes have been queuing since before this read, so the last word on each entry is the right one. */
  async #writePicture(output: SubscriberStream): Promise<void> {
    const { store } = this.#replica;
    for (const relay of (await listRelays(store)).filter(({ id }) => this.#filter.passesRelay(id))) {
      if (this.#ended) return;
      const entries = await Promise.all(ENTRY_KINDS.map((kind) => entriesAt(store, relay, kind)));
      for (const entry of [{ $case: 'relay', value: relay } as const, ...entries.flat()]) {
        const notice = { entry, removed: false };
        if (this.#filter.passesNotice(notice)) await this.#writeNotice(output, notice);
      }
    }
    for (const value of await listAlarms(store, ANYONE)) {
      const notice: Notice = { entry: { $case: 'alarm', value }, removed: false };
      if (this.#filter.passesNotice(notice)) await this.#writeNotice(output, notice);
    }
  }

  /** Live events queue from before each read, so the read that reaches the end of the log overlaps them. */
  async #catchUp(output: SubscriberStream): Promise<void> {
    await this.#writePending(output);
    for (let more = true; more && !this.#ended; ) {
      this.#events = [];
      const page = await readEvents(this.#replica.store, this.#cursor);
      more = page.more;
      if (more) this.#events = undefined;
      const matching = page.events.flatMap((logged) => this.#itemOf(logged) ?? []);
      await this.#writeEvents(output, matching, page.next);
    }
  }

  async #follow(output: SubscriberStream): Promise<void> {
    while (this.#events) {
      if (this.#events.length > 0 || this.#notices.length > 0 || this.#checkpointDue) {
        await this.#writeEvents(output, this.#events.splice(0), this.#offered);
      } else {
        await this.#sleep();
      }
    }
  }

  /** The event as this subscriber gets it, if it does. `shared` holds the whole of it. */
  #itemOf(logged: LoggedEvent, shared?: SubscriptionItem): SubscriptionItem | undefined {
    const bytes = this.#filter.passesEvent(logged.event) ? visibleEvent(this.caller, logged) : undefined;
    if (!bytes) return undefined;
    return shared && bytes === logged.bytes ? shared : new SubscriptionItem('event', bytes, logged.event.cursor);
  }

  /** Writes the events not yet written, which are all that match as far as `through`. */
  async #writeEvents(output: SubscriberStream, events: SubscriptionItem[], through: string): Promise<void> {
    for (const item of events) {
      if (compareLogIds(item.cursor, this.#cursor) <= 0) continue;
      if (this.#notices.length > 0) await this.#writePending(output);
      await this.#write(output, item);
      this.#cursor = item.cursor;
    }
    if (compareLogIds(through, this.#cursor) > 0) this.#cursor = through;
    await this.#writePending(output);
  }

  /** Notices overtake events, so that the present never waits behind history. */
  async #writePending(output: SubscriberStream): Promise<void> {
    for (const [notice, item] of this.#notices.splice(0)) await this.#writeNotice(output, notice, item);
    if (!this.#checkpointDue) return;
    this.#checkpointDue = false;
    await this.#write(output, new SubscriptionItem('checkpoint', encode(Checkpoint, this.#checkpoint()), this.#cursor));
  }

  /** A subscriber that reads no warnings takes any checkpoint to mean that all is well, so in an outage it gets none. */
  #checkpoint(): Checkpoint {
    if (!this.#acceptsIncomplete) this.#warnings.requireComplete();
    const wanted = this.#warnings
      .visibleTo(this.caller)
      .filter(({ relayId }) => !relayId || this.#filter.passesRelay(relayId));
    return { cursor: this.#cursor, warnings: wanted };
  }

  async #writeNotice(output: SubscriberStream, notice: Notice, shared?: SubscriptionItem): Promise<void> {
    const visible = this.#scope.visible(notice);
    for (const each of visible ? this.#positions.follow(visible) : []) {
      await this.#write(
        output,
        shared && each === notice ? shared : new SubscriptionItem('notice', encode(Notice, each)),
      );
    }
  }

  async #write({ stream, render }: SubscriberStream, item: SubscriptionItem): Promise<void> {
    while (stream.writableNeedDrain && !this.#ended) await this.#sleep();
    if (!this.#ended) stream.write(render(item));
  }

  #sleep(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  #enqueue<Queued>(queue: Queued[], item: Queued): void {
    const limit = this.#replica.limits.subscriberBacklog;
    if ((this.#events?.length ?? 0) + this.#notices.length >= limit) {
      this.end(new Refused('LIMIT_REACHED', `the subscriber fell ${limit} items behind; resume from the last cursor`));
      return;
    }
    queue.push(item);
    this.#wake?.();
  }
}
