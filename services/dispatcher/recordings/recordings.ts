/** Keeps talk bursts, and finds them again for those who may hear them. */

import {
  Burst,
  type GetRecordingResponse,
  type ListRecordingsRequest,
  type ListRecordingsResponse,
} from '../../../libs/api/monp/gateway/v1/voice.js';
import { writeAwb } from '../../../libs/media/awb.js';
import type { Caller } from '../access/caller.js';
import { seesRelay } from '../access/scope.js';
import { findRelays } from '../picture/relays.js';
import type { RecordingSettings } from '../recording-settings.js';
import { invalid, quote, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { encode } from '../schema.js';
import { readBytes, writeBytes } from '../store/records.js';
import { durationOf, isBurstId, MAX_BURST_FRAMES } from './bursts.js';
import type { FrameBuffer } from './frame-buffer.js';
import type { RecordingStore } from './recording-store.js';

const DEFAULT_PAGE = 100;
const MAX_PAGE = 1_000;
const LIST_STEP = 500;
const TIME_DIGITS = 15;
/** Sorts after every digit. */
const END_OF_TIME = ':';

export class Recordings {
  /** Octets of bursts that this replica holds and has yet to store. */
  unsavedBytes = 0;
  readonly #replica: Replica;
  readonly #store: RecordingStore;
  readonly #settings: RecordingSettings;

  constructor(replica: Replica, store: RecordingStore, settings: RecordingSettings) {
    this.#replica = replica;
    this.#store = store;
    this.#settings = settings;
  }

  get enabled(): boolean {
    return this.#settings.enabled;
  }

  wants(burst: Burst): boolean {
    return this.enabled && !burst.mirrored;
  }

  /** Safe to repeat. Of several copies of one burst, the whole one is kept, or else the fullest. */
  async save(burst: Burst, buffer: FrameBuffer): Promise<void> {
    if (!this.wants(burst) || buffer.frameCount === 0) return;
    const recording = {
      id: burst.id,
      place: `${sortKeyOf(burst.startedAt)}:${burst.id}`,
      owner: burst.relayId,
      rank: burst.incomplete ? buffer.frameCount : MAX_BURST_FRAMES + 1,
      label: writeBytes(encode(Burst, { ...burst, duration: durationOf(buffer.length) })),
      audio: writeBytes(buffer.bytes),
    };
    try {
      const outcome = await this.#store.put(recording, this.#settings.retention);
      if (outcome === 'foreign') throw invalid('burst.id', 'one that no other relay has used', burst.id);
      const stored = burst.incomplete ? 'incomplete' : 'whole';
      this.#replica.metrics.recordings.inc({ outcome: outcome === 'kept' ? 'repeated' : stored });
    } catch (error) {
      this.#replica.metrics.recordings.inc({ outcome: 'failed' });
      throw error;
    }
  }

  /** Retention applies even while recording is off. Answers with the size left, which `bytes` may limit further. */
  async trim(bytes = this.#settings.retention.bytes): Promise<number> {
    const left = await this.#store.trim({ ...this.#settings.retention, bytes });
    this.#replica.metrics.recordingBytes.set(left);
    return left;
  }

  async list(caller: Caller, request: ListRecordingsRequest): Promise<ListRecordingsResponse> {
    const { after, since, until, limit } = request;
    if (limit > MAX_PAGE) throw invalid('limit', `at most ${MAX_PAGE}`, String(limit));
    if (!/^(\d+:[0-9a-f-]+)?$/.test(after)) throw invalid('after', 'the `next` of a page of recordings', after);
    const end = until ? sortKeyOf(until) : END_OF_TIME;
    const recordings: Burst[] = [];
    let next = after;

    for (let read = 0; read < this.#replica.limits.recordingsReadPerPage; read += LIST_STEP) {
      const found = await this.#store.list(sortKeyOf(since), next !== '' && next < end ? next : end, LIST_STEP);
      const labelled = found.map(({ place, label }) => ({ place, burst: Burst.decode(readBytes(label)) }));
      const mayHear = await this.#scopeOf(
        caller,
        labelled.map(({ burst }) => burst),
      );
      for (const { place, burst } of labelled) {
        if (matches(request, burst) && mayHear(burst)) {
          if (recordings.length === (limit || DEFAULT_PAGE)) return { recordings, next, more: true };
          recordings.push(burst);
        }
        next = place;
      }
      if (found.length < LIST_STEP) return { recordings, next, more: false };
    }
    return { recordings, next, more: true };
  }

  async get(caller: Caller, id: string): Promise<GetRecordingResponse & { recording: Burst }> {
    const found = isBurstId(id) ? await this.#store.get(id) : undefined;
    if (found) {
      const recording = Burst.decode(readBytes(found.label));
      const mayHear = await this.#scopeOf(caller, [recording]);
      if (mayHear(recording)) return { recording, awb: writeAwb([readBytes(found.audio)]) };
    }
    throw new Refused(
      'UNKNOWN_RECORDING',
      `there is no recording ${quote(id)}; it may be on its way, or no longer kept`,
    );
  }

  /** As in access/scope.ts: a private call is heard wherever its relay is seen. */
  async #scopeOf(caller: Caller, bursts: Burst[]): Promise<(burst: Burst) => boolean> {
    const { groups } = caller;
    if (!groups) return () => true;
    const relayIds = bursts.filter(({ groupId }) => groupId === '').map(({ relayId }) => relayId);
    const relays = await findRelays(this.#replica.store, relayIds);
    return ({ groupId, relayId }) => (groupId === '' ? seesRelay(caller, relays.get(relayId)) : groups.has(groupId));
  }
}

function sortKeyOf(time: Date | undefined): string {
  return String(Math.max(time?.getTime() ?? 0, 0)).padStart(TIME_DIGITS, '0');
}

function matches({ callId, groupId, userId, relayId }: ListRecordingsRequest, burst: Burst): boolean {
  return (
    (callId === '' || callId === burst.callId) &&
    (groupId === '' || groupId === burst.groupId) &&
    (relayId === '' || relayId === burst.relayId) &&
    (userId === '' || userId === burst.talker || userId === burst.peer)
  );
}
