import { setTimeout as sleep } from 'node:timers/promises';
import type { EventBatch, EventMark } from '../../api/monp/gateway/v1/uplink.js';
import type { Epoch, Outbox } from '../store/outbox.js';

/** How long to leave an outbox alone whose Redis is down. */
const RETRY_MS = 1000;

/** Where one link stands in the outbox. Epochs go one after another, each with several batches in flight. */
export class EventFeed {
  readonly #outbox: Outbox;
  readonly #onReady: () => void;
  /** The last number sent of each epoch whose mark the dispatcher has told on this link. */
  readonly #sent = new Map<Epoch, number>();
  /** Oldest first, and as many as the window allows. A question has no `last`. */
  readonly #unanswered: { epoch: Epoch; last?: number }[] = [];
  #fetched: EventBatch | undefined;
  #redis: 'idle' | 'reading' | 'down' = 'idle';

  /** `onReady` is called when a batch that `take` could not give has been read from Redis. */
  constructor(outbox: Outbox, onReady: () => void) {
    this.#outbox = outbox;
    this.#onReady = onReady;
  }

  /** A batch is about to be ready. */
  get isReading(): boolean {
    return this.#redis === 'reading';
  }

  /** The next batch, of about `maxOctets`. An empty one asks where an epoch's mark stands. */
  take(maxOctets: number): EventBatch | undefined {
    const epoch = this.#outbox.epochs.find((each) => !this.#sent.has(each) || this.#outbox.hasUnsent(each));
    if (!epoch) return undefined;
    const after = this.#sent.get(epoch);
    if (after === undefined) return this.#ask(epoch);
    if (!this.#outbox.hasUnsent(epoch, after)) return undefined;
    const batch = this.#outbox.recentBatch(epoch, after, maxOctets) ?? this.#takeFetched(epoch, after, maxOctets);
    if (!batch) return undefined;
    const last = batch.records.reduce((sum, { record }) => sum + (record?.$case === 'gap' ? record.value : 1), after);
    this.#sent.set(epoch, last);
    this.#unanswered.push({ epoch, last });
    return batch;
  }

  onMark({ mark }: EventMark): void {
    const answered = this.#unanswered.shift();
    if (!answered) return;
    const { epoch, last } = answered;
    epoch.mark = mark;
    if (last === undefined) this.#sent.set(epoch, mark);
    // The dispatcher is not where it was thought to be, so the batches behind this one miss too.
    else if (mark !== last) this.#sent.delete(epoch);
  }

  #ask(epoch: Epoch): EventBatch | undefined {
    if (this.#unanswered.length > 0) return undefined;
    this.#unanswered.push({ epoch });
    return { epoch: epoch.id, after: epoch.mark, records: [], changes: [], recorded: false };
  }

  #takeFetched(epoch: Epoch, after: number, maxOctets: number): EventBatch | undefined {
    const fetched = this.#fetched;
    this.#fetched = undefined;
    if (fetched?.epoch === epoch.id && fetched.after === after) return fetched;
    if (this.#redis === 'idle') void this.#fetch(epoch, after, maxOctets);
    return undefined;
  }

  async #fetch(epoch: Epoch, after: number, maxOctets: number): Promise<void> {
    this.#redis = 'reading';
    try {
      this.#fetched = await this.#outbox.nextBatch(epoch, after, maxOctets);
    } catch {
      this.#redis = 'down';
      this.#onReady();
      await sleep(RETRY_MS, undefined, { ref: false });
    }
    this.#redis = 'idle';
    this.#onReady();
  }
}
