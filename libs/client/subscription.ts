/** One subscription, carried by as many streams as it takes. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Metadata, type StatusObject, status } from '@grpc/grpc-js';
import type {
  ControlRoomServiceClient,
  SubscribeRequest,
  SubscribeResponse,
} from '../api/monp/gateway/v1/control_room.js';
import { Backoff, type BackoffRange } from '../timing/backoff.js';
import { asDispatcherError, DispatcherError, type DispatcherErrorCode } from './error.js';

export const RETRY: BackoffRange = { firstMs: 100, longestMs: 2000 };

const REMEMBERED_EVENTS = 100_000;
const PASSING: DispatcherErrorCode[] = ['UNAVAILABLE', 'LIMIT_REACHED'];

/**
 * After `interrupted` the picture is stale. It is sent afresh, and is whole at the next `checkpoint`.
 * Both `interrupted` and a checkpoint's `warnings` are for the operator to see.
 */
export type Update = NonNullable<SubscribeResponse['item']> | { $case: 'interrupted'; value: DispatcherError };

interface Source {
  connect(): ControlRoomServiceClient;
  metadata: Metadata;
  silenceMs: number;
}

export async function* follow(source: Source, request: SubscribeRequest, signal: AbortSignal): AsyncGenerator<Update> {
  const seen = new RecentIds();
  let { after } = request;
  const backoff = new Backoff(RETRY);
  while (!signal.aborted) {
    try {
      for await (const { item } of readStream(source, { ...request, after }, signal)) {
        if (!item) continue;
        if (item.$case !== 'notice') after = item.value.cursor;
        if (item.$case === 'checkpoint') backoff.reset();
        // After a failover of its Redis, the dispatcher logs events again under new cursors.
        if (item.$case !== 'event' || seen.add(item.value.id)) yield item;
      }
    } catch (cause) {
      if (signal.aborted) return;
      const error = asDispatcherError(cause);
      if (!PASSING.includes(error.code)) throw error;
      yield { $case: 'interrupted', value: error };
      await sleep(backoff.nextMs(), undefined, { signal }).catch(() => {});
    }
  }
}

/** On a connection of its own, since a new stream on a silent connection would be silent too. */
async function* readStream(
  { connect, metadata, silenceMs }: Source,
  request: SubscribeRequest,
  signal: AbortSignal,
): AsyncGenerator<SubscribeResponse> {
  const connection = connect();
  const stream = connection.subscribe(request, metadata).on('error', () => {});
  const ended = new Promise<StatusObject>((resolve) => stream.on('status', resolve));
  const cancel = (): void => stream.cancel();
  const giveUp = (): unknown =>
    stream.destroy(new DispatcherError('UNAVAILABLE', `the dispatcher has been silent for ${silenceMs} ms`));
  let silence = setTimeout(giveUp, silenceMs);
  signal.addEventListener('abort', cancel);
  try {
    for await (const response of stream) {
      // The time that the reader takes is not the dispatcher's silence.
      clearTimeout(silence);
      yield response;
      if (signal.aborted) return;
      silence = setTimeout(giveUp, silenceMs);
    }
    const ending = await ended;
    throw ending.code === status.OK ? new DispatcherError('UNAVAILABLE', 'the subscription was ended') : ending;
  } finally {
    clearTimeout(silence);
    signal.removeEventListener('abort', cancel);
    cancel();
    connection.close();
  }
}

class RecentIds {
  #newer = new Set<string>();
  #older = new Set<string>();

  /** False for a repeat. Holds at least the last `REMEMBERED_EVENTS`, and at most twice as many. */
  add(id: string): boolean {
    if (this.#newer.has(id) || this.#older.has(id)) return false;
    if (this.#newer.size === REMEMBERED_EVENTS) [this.#older, this.#newer] = [this.#newer, new Set()];
    this.#newer.add(id);
    return true;
  }
}
