import type { UploadBurstRequest } from '../../../../libs/api/monp/gateway/v1/voice_uplink.js';
import type { AccessGrant } from '../../access/gate.js';
import { FrameBuffer } from '../../recordings/frame-buffer.js';
import { Refused, shuttingDown } from '../../refusal.js';
import { admitBurst, checkRelayId, checkSpeech } from '../admit.js';
import type { VoiceParts } from '../parts.js';
import { RelayStream, type VoiceCall } from './relay-stream.js';

/** The relays' voice streams on this replica, and the bursts that relays upload after an outage. */
export class RelayStreams {
  readonly #parts: VoiceParts;
  readonly #streams = new Set<RelayStream>();
  #closed = false;

  constructor(parts: VoiceParts) {
    this.#parts = parts;
  }

  /** Throws a `Refused` if the replica holds too many. */
  accept(call: VoiceCall, access: AccessGrant): void {
    const { limits, metrics } = this.#parts.replica;
    if (this.#closed) throw shuttingDown();
    if (this.#streams.size >= limits.linksPerReplica) {
      throw new Refused('LIMIT_REACHED', `this dispatcher already holds ${limits.linksPerReplica} voice streams`);
    }
    const stream = new RelayStream(this.#parts, call, access);
    metrics.voiceStreams.set(this.#streams.add(stream).size);
    void stream.closed.then(() => {
      this.#streams.delete(stream);
      metrics.voiceStreams.set(this.#streams.size);
    });
  }

  /** `servedAs` is known if the burst came on a link. */
  async upload({ burst: sent, speech }: UploadBurstRequest, access: AccessGrant, servedAs?: string): Promise<void> {
    if (!sent) throw new Refused('INVALID_REQUEST', 'burst: required');
    access.actAs(sent.relayId);
    checkRelayId('burst.relay_id', sent.relayId);
    const burst = admitBurst(servedAs ?? sent.relayId, this.#parts.replica.roster, sent);
    const buffer = new FrameBuffer();
    for (const piece of speech) {
      checkSpeech(piece, buffer.length);
      buffer.append(piece);
    }
    await this.#parts.recordings.save({ ...burst, incomplete: sent.incomplete }, buffer);
  }

  endAll(cause: Refused): void {
    for (const stream of [...this.#streams]) stream.end(cause);
  }

  /** Settles once the unfinished bursts are recorded. */
  async close(): Promise<void> {
    this.#closed = true;
    this.endAll(shuttingDown());
    await Promise.all(Array.from(this.#streams, ({ closed }) => closed));
  }
}
