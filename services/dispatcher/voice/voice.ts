import type { UploadBurstRequest } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { type EncoderSupport, loadEncoder } from '../../../libs/media/encoder.js';
import type { RedisTarget } from '../../../libs/redis/target.js';
import type { Pass } from '../access/gate.js';
import { MemoryShelf } from '../recordings/memory-shelf.js';
import { Recordings } from '../recordings/recordings.js';
import { RedisShelf } from '../recordings/redis-shelf.js';
import type { RecordingSettings } from '../recordings/settings.js';
import type { Shelf } from '../recordings/shelf.js';
import { Tape } from '../recordings/tape.js';
import { asRefused, Refused, shuttingDown } from '../refusal.js';
import type { Replica } from '../replica.js';
import { admitBurst, checkRelayId, checkSpeech } from './admit.js';
import { Bus, MemoryWire, type Wire } from './bus.js';
import { Conversation, type Line } from './conversation.js';
import { createVoiceMetrics, type VoiceMetrics } from './metrics.js';
import type { VoiceParts } from './parts.js';
import { Players } from './player.js';
import { Presses } from './presses.js';
import { RedisWire } from './redis-wire.js';
import { RelayStream, type VoiceCall } from './relay-stream.js';

/** One replica's share of voice: the streams of relays and of control rooms, and the recordings. */
export class Voice implements VoiceParts {
  readonly replica: Replica;
  readonly bus: Bus;
  readonly recordings: Recordings;
  readonly metrics: VoiceMetrics;
  readonly players: Players;
  readonly presses: Presses;
  readonly #wire: Wire;
  readonly #shelf: Shelf;
  readonly #streams = new Set<RelayStream>();
  readonly #conversations = new Set<Conversation>();
  #encoding: Promise<EncoderSupport> | undefined;
  #upkeep: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(replica: Replica, redis: RedisTarget | undefined, settings: RecordingSettings) {
    this.replica = replica;
    this.#wire = redis ? new RedisWire(redis, replica.log) : new MemoryWire();
    this.#shelf = redis ? new RedisShelf(redis, replica.log) : new MemoryShelf();
    this.metrics = createVoiceMetrics(replica.metrics.registry);
    this.bus = new Bus(this.#wire, replica);
    this.recordings = new Recordings(replica, this.#shelf, settings, this.metrics);
    this.players = new Players(this);
    this.presses = new Presses(replica);
    // A release may have been missed. Ending the streams frees every floor, and tells the desks that they are deaf.
    this.#wire.on('interruption', () =>
      this.#endAll(new Refused('UNAVAILABLE', 'the dispatcher cannot reach its Redis')),
    );
  }

  async open(): Promise<void> {
    await Promise.all([this.#wire.open(), this.#shelf.open()]);
    void this.#keepUp();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#upkeep);
    this.#endAll(shuttingDown());
    await Promise.all(Array.from(this.#streams, ({ closed }) => closed));
    // The last releases and feedback are yet to leave.
    await this.bus.flush();
    this.#wire.close();
    this.#shelf.close();
  }

  /** Throws a `Refused` if there is no room. */
  acceptRelay(call: VoiceCall, pass: Pass): void {
    const { linksPerReplica } = this.replica.limits;
    if (this.#closed) throw shuttingDown();
    if (this.#streams.size >= linksPerReplica) {
      throw new Refused('LIMIT_REACHED', `this dispatcher already holds ${linksPerReplica} voice streams`);
    }
    const stream = new RelayStream(this, call, pass);
    this.metrics.streams.set(this.#streams.add(stream).size);
    void stream.closed.then(() => {
      this.#streams.delete(stream);
      this.metrics.streams.set(this.#streams.size);
    });
  }

  /** `servedAs` is known if the burst came on a link. */
  async upload({ burst: sent, speech }: UploadBurstRequest, pass: Pass, servedAs?: string): Promise<void> {
    if (!sent) throw new Refused('INVALID_REQUEST', 'burst: required');
    pass.actAs(sent.relayId);
    checkRelayId('burst.relay_id', sent.relayId);
    const burst = admitBurst(servedAs ?? sent.relayId, this.replica.roster, sent);
    const tape = new Tape();
    for (const piece of speech) {
      checkSpeech(piece, tape.length);
      tape.append(piece);
    }
    await this.recordings.save({ ...burst, incomplete: sent.incomplete }, tape);
  }

  /** Settles when the line is lost. Throws a `Refused` if it is the dispatcher that ends the conversation. */
  async converse(line: Line): Promise<void> {
    const { subscribersPerReplica, subscribersPerToken } = this.replica.limits;
    const { name } = line.caller;
    this.#encoding ??= loadEncoder();
    const encoding = await this.#encoding;
    const others = [...this.#conversations];
    const own = name === '' ? 0 : others.filter(({ caller }) => caller.name === name).length;
    if (this.#closed) throw shuttingDown();
    if (others.length >= subscribersPerReplica) {
      throw new Refused('LIMIT_REACHED', `this dispatcher already has ${subscribersPerReplica} conversations`);
    }
    if (own >= subscribersPerToken)
      throw new Refused('LIMIT_REACHED', `token ${name} already has ${own} conversations`);

    const conversation = new Conversation(this, encoding, line);
    this.metrics.conversations.set(this.#conversations.add(conversation).size);
    const cause = await conversation.ended;
    this.#conversations.delete(conversation);
    this.metrics.conversations.set(this.#conversations.size);
    if (cause) throw cause;
  }

  #endAll(cause: Refused): void {
    for (const stream of [...this.#conversations, ...this.#streams]) stream.end(cause);
  }

  async #keepUp(): Promise<void> {
    await this.recordings.trim().catch((error: unknown) => asRefused(error, this.replica.log));
    if (!this.#closed) this.#upkeep = setTimeout(() => this.#keepUp(), this.replica.limits.upkeepMs);
  }
}
