import type { RedisTarget } from '../../../libs/redis/target.js';
import type { RecordingSettings } from '../recording-settings.js';
import { MemoryRecordingStore } from '../recordings/memory-recording-store.js';
import type { RecordingStore } from '../recordings/recording-store.js';
import { Recordings } from '../recordings/recordings.js';
import { RedisRecordingStore } from '../recordings/redis-recording-store.js';
import { asRefused, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { Bus } from './bus/bus.js';
import { MemoryPubSub, type PubSub } from './bus/pub-sub.js';
import { RedisPubSub } from './bus/redis-pub-sub.js';
import { ClientStreams } from './clients/client-streams.js';
import type { VoiceParts } from './parts.js';
import { RelayStreams } from './relays/relay-streams.js';

/** One replica's share of voice: the relays' streams, the control rooms' streams, the bus between them, and recordings. */
export class VoiceService implements VoiceParts {
  readonly replica: Replica;
  readonly bus: Bus;
  readonly recordings: Recordings;
  readonly relayStreams: RelayStreams;
  readonly clientStreams: ClientStreams;
  readonly #pubSub: PubSub;
  readonly #recordingStore: RecordingStore;
  #nextTrim: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(replica: Replica, redis: RedisTarget | undefined, settings: RecordingSettings) {
    this.replica = replica;
    this.#pubSub = redis ? new RedisPubSub(redis, replica.log) : new MemoryPubSub();
    this.#recordingStore = redis ? new RedisRecordingStore(redis, replica.log) : new MemoryRecordingStore();
    this.bus = new Bus(this.#pubSub, replica);
    this.recordings = new Recordings(replica, this.#recordingStore, settings);
    const parts = { replica, bus: this.bus, recordings: this.recordings };
    this.relayStreams = new RelayStreams(parts);
    this.clientStreams = new ClientStreams(parts);
    // A release may have been missed. Ending the streams frees every floor, and tells clients that they hear nothing.
    this.#pubSub.on('interruption', () => {
      const cause = new Refused('UNAVAILABLE', 'the dispatcher cannot reach its Redis');
      this.clientStreams.endAll(cause);
      this.relayStreams.endAll(cause);
    });
  }

  async open(): Promise<void> {
    await Promise.all([this.#pubSub.open(), this.#recordingStore.open()]);
    void this.#keepTrimming();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#nextTrim);
    this.clientStreams.close();
    await this.relayStreams.close();
    // The last releases and feedback are yet to leave.
    await this.bus.flush();
    this.#pubSub.close();
    this.#recordingStore.close();
  }

  async #keepTrimming(): Promise<void> {
    await this.recordings.trim().catch((error: unknown) => asRefused(error, this.replica.log));
    if (!this.#closed) this.#nextTrim = setTimeout(() => this.#keepTrimming(), this.replica.limits.jobIntervalMs);
  }
}
