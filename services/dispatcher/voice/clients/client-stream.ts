import { ConverseRequest, ConverseResponse } from '../../../../libs/api/monp/gateway/v1/voice.js';
import type { EncoderSupport } from '../../../../libs/media/encoder.js';
import { RateLimiter } from '../../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../../libs/timing/units.js';
import type { Caller } from '../../access/caller.js';
import { messageOf, Refused } from '../../refusal.js';
import { refuse } from '../../replica.js';
import { encode } from '../../schema.js';
import { Backlog } from '../backlog.js';
import type { VoiceParts } from '../parts.js';
import { ClientListener } from './client-listener.js';
import { ClientTalker } from './client-talker.js';
import type { Players } from './player.js';
import type { PressAuthorizer } from './press-authorizer.js';
import type { VoiceClient } from './voice-client.js';

/** Listens and presses cost a round trip to Redis, and a press an event. */
const REQUESTS_PER_MINUTE = 600;
/** How many requests a server may read ahead. */
export const READ_AHEAD = 16;

export interface ClientParts extends VoiceParts {
  players: Players;
  authorizer: PressAuthorizer;
}

/** A gRPC stream or a WebSocket. Messages are encoded. */
export interface ClientTransport {
  caller: Caller;
  requests: AsyncIterable<Uint8Array>;
  write(response: Buffer, sent: () => void): void;
  /** Aborts when the transport is lost. */
  lost: AbortSignal;
}

/** One control room's `Converse` stream. */
export class ClientStream {
  readonly caller: Caller;
  /** Settles with the reason, unless it was the control room that ended it. */
  readonly ended: Promise<unknown>;
  readonly #parts: VoiceParts;
  readonly #transport: ClientTransport;
  readonly #backlog: Backlog;
  readonly #listener: ClientListener;
  readonly #talker: ClientTalker;
  readonly #rateLimiter = RateLimiter.steady(REQUESTS_PER_MINUTE, MINUTE_MS);
  readonly #heartbeats: NodeJS.Timeout;
  #settle: ((cause: unknown) => void) | undefined;

  constructor(parts: ClientParts, encoding: EncoderSupport, transport: ClientTransport) {
    const { replica, recordings, players, authorizer } = parts;
    this.caller = transport.caller;
    this.ended = new Promise((resolve) => {
      this.#settle = resolve;
    });
    this.#parts = parts;
    this.#transport = transport;
    this.#backlog = new Backlog(replica.limits.voiceBacklog);
    const client: VoiceClient = {
      caller: transport.caller,
      talkIds: [],
      isCongested: () => this.#backlog.isCongested,
      send: (message) => this.#send(message),
    };
    this.#listener = new ClientListener(parts, players, client);
    this.#talker = new ClientTalker(parts, authorizer, encoding, client);

    const value = {
      pcmTalk: encoding.ok,
      pcmTalkAdvice: encoding.ok ? '' : encoding.advice,
      recording: recordings.enabled,
    };
    this.#heartbeats = setInterval(() => this.#send({ $case: 'status', value }), replica.limits.checkpointMs);
    this.#send({ $case: 'status', value });
    transport.lost.addEventListener('abort', () => this.end());
    if (transport.lost.aborted) this.end();
    this.#read().catch((error: unknown) => this.end(error));
  }

  end(cause?: unknown): void {
    const settle = this.#settle;
    if (!settle) return;
    this.#settle = undefined;
    clearInterval(this.#heartbeats);
    this.#listener.close();
    this.#talker.close();
    settle(cause);
  }

  async #read(): Promise<void> {
    for await (const bytes of this.#transport.requests) {
      if (!this.#settle) return;
      await this.#handle(this.#decode(bytes).message);
    }
    // A gRPC client that has no more to say may go on listening.
    this.#talker.release();
  }

  #decode(bytes: Uint8Array): ConverseRequest {
    const { requestBytes } = this.#parts.replica.limits;
    if (bytes.length > requestBytes) throw new Refused('INVALID_REQUEST', `the request is over ${requestBytes} bytes`);
    try {
      return ConverseRequest.decode(bytes);
    } catch (error) {
      throw new Refused('INVALID_REQUEST', `the request cannot be decoded: ${messageOf(error)}`);
    }
  }

  async #handle(message: ConverseRequest['message']): Promise<void> {
    if ((message?.$case === 'listen' || message?.$case === 'press') && !this.#rateLimiter.take()) {
      throw new Refused('LIMIT_REACHED', `over ${REQUESTS_PER_MINUTE} listens and presses a minute`);
    }
    switch (message?.$case) {
      case 'listen':
        return this.#listener.listen(message.value).then(
          () => this.#send({ $case: 'listening', value: message.value }),
          (error: unknown) => this.#send({ $case: 'listenRefused', value: refuse(this.#parts.replica, error).refusal }),
        );
      case 'press':
        return this.#talker.press(message.value);
      case 'audio':
        return this.#talker.speak(message.value);
      case 'release':
        return this.#talker.release();
      case undefined:
        throw new Refused('INVALID_REQUEST', 'expected one of listen, press, audio and release');
    }
  }

  #send(message: ConverseResponse['message']): void {
    if (this.#backlog.isFull) this.end(new Refused('LIMIT_REACHED', 'the control room does not read what it is sent'));
    if (this.#settle) this.#transport.write(encode(ConverseResponse, { message }), this.#backlog.add());
  }
}
