import { type EncoderSupport, loadEncoder } from '../../../../libs/media/encoder.js';
import { Refused, shuttingDown } from '../../refusal.js';
import type { VoiceParts } from '../parts.js';
import { type ClientParts, ClientStream, type ClientTransport } from './client-stream.js';
import { Players } from './player.js';
import { PressAuthorizer } from './press-authorizer.js';

/** The control rooms' `Converse` streams on this replica. */
export class ClientStreams {
  readonly #parts: ClientParts;
  readonly #streams = new Set<ClientStream>();
  #encoding: Promise<EncoderSupport> | undefined;
  #closed = false;

  constructor(parts: VoiceParts) {
    this.#parts = { ...parts, players: new Players(parts), authorizer: new PressAuthorizer(parts.replica) };
  }

  /** Settles when the transport is lost. Throws a `Refused` if it is the dispatcher that ends the stream. */
  async serve(transport: ClientTransport): Promise<void> {
    const { limits, metrics } = this.#parts.replica;
    const { name } = transport.caller;
    this.#encoding ??= loadEncoder();
    const encoding = await this.#encoding;
    const own = name === '' ? 0 : [...this.#streams].filter(({ caller }) => caller.name === name).length;
    if (this.#closed) throw shuttingDown();
    if (this.#streams.size >= limits.subscribersPerReplica) {
      throw new Refused('LIMIT_REACHED', `this dispatcher already has ${limits.subscribersPerReplica} conversations`);
    }
    if (own >= limits.subscribersPerToken)
      throw new Refused('LIMIT_REACHED', `token ${name} already has ${own} conversations`);
    const stream = new ClientStream(this.#parts, encoding, transport);
    metrics.clientStreams.set(this.#streams.add(stream).size);
    const cause = await stream.ended;
    this.#streams.delete(stream);
    metrics.clientStreams.set(this.#streams.size);
    if (cause) throw cause;
  }

  endAll(cause: Refused): void {
    for (const stream of this.#streams) stream.end(cause);
  }

  close(): void {
    this.#closed = true;
    this.endAll(shuttingDown());
  }
}
