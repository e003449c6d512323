import { ConverseRequest, ConverseResponse } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { EncoderSupport } from '../../../libs/media/encoder.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { Caller } from '../access/caller.js';
import { refuse } from '../fronts/front.js';
import { messageOf, Refused } from '../refusal.js';
import { encode } from '../schema.js';
import { Backlog } from './backlog.js';
import { type Desk, Earpiece } from './earpiece.js';
import { Microphone } from './microphone.js';
import type { VoiceParts } from './parts.js';
import type { Players } from './player.js';
import type { Presses } from './presses.js';

/** Listens and presses cost a round trip to Redis, and a press an event. */
const REQUESTS_PER_MINUTE = 600;
/** How many requests a front may read ahead. */
export const READ_AHEAD = 16;

/** A gRPC stream or a WebSocket. Messages are encoded. */
export interface Line {
  caller: Caller;
  requests: AsyncIterable<Uint8Array>;
  write(response: Buffer, sent: () => void): void;
  /** Aborts when the line is lost. */
  lost: AbortSignal;
}

/** One control room's `Converse` stream. */
export class Conversation {
  readonly caller: Caller;
  /** Settles with the reason, unless it was the control room that ended it. */
  readonly ended: Promise<unknown>;
  readonly #parts: VoiceParts;
  readonly #line: Line;
  readonly #backlog: Backlog;
  readonly #earpiece: Earpiece;
  readonly #microphone: Microphone;
  readonly #allowance = RateLimiter.steady(REQUESTS_PER_MINUTE, MINUTE_MS);
  readonly #heartbeats: NodeJS.Timeout;
  #settle: ((cause: unknown) => void) | undefined;

  constructor(parts: VoiceParts & { players: Players; presses: Presses }, encoding: EncoderSupport, line: Line) {
    const { replica, recordings, players, presses } = parts;
    this.caller = line.caller;
    this.ended = new Promise((resolve) => {
      this.#settle = resolve;
    });
    this.#parts = parts;
    this.#line = line;
    this.#backlog = new Backlog(replica.limits.voiceBacklog);
    const desk: Desk = {
      caller: line.caller,
      talkIds: [],
      isCongested: () => this.#backlog.isCongested,
      send: (message) => this.#send(message),
    };
    this.#earpiece = new Earpiece(parts, players, desk);
    this.#microphone = new Microphone(parts, presses, encoding, desk);

    const value = {
      pcmTalk: encoding.ok,
      pcmTalkAdvice: encoding.ok ? '' : encoding.advice,
      recording: recordings.enabled,
    };
    this.#heartbeats = setInterval(() => this.#send({ $case: 'status', value }), replica.limits.checkpointMs);
    this.#send({ $case: 'status', value });
    line.lost.addEventListener('abort', () => this.end());
    if (line.lost.aborted) this.end();
    this.#read().catch((error: unknown) => this.end(error));
  }

  end(cause?: unknown): void {
    const settle = this.#settle;
    if (!settle) return;
    this.#settle = undefined;
    clearInterval(this.#heartbeats);
    this.#earpiece.close();
    this.#microphone.close();
    settle(cause);
  }

  async #read(): Promise<void> {
    for await (const bytes of this.#line.requests) {
      if (!this.#settle) return;
      await this.#handle(this.#decode(bytes).message);
    }
    // A gRPC client that has no more to say may go on listening.
    this.#microphone.release();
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
    if ((message?.$case === 'listen' || message?.$case === 'press') && !this.#allowance.take()) {
      throw new Refused('LIMIT_REACHED', `over ${REQUESTS_PER_MINUTE} listens and presses a minute`);
    }
    switch (message?.$case) {
      case 'listen':
        return this.#earpiece.listen(message.value).then(
          () => this.#send({ $case: 'listening', value: message.value }),
          (error: unknown) => this.#send({ $case: 'listenRefused', value: refuse(this.#parts.replica, error).refusal }),
        );
      case 'press':
        return this.#microphone.press(message.value);
      case 'audio':
        return this.#microphone.speak(message.value);
      case 'release':
        return this.#microphone.release();
      case undefined:
        throw new Refused('INVALID_REQUEST', 'expected one of listen, press, audio and release');
    }
  }

  #send(message: ConverseResponse['message']): void {
    if (this.#backlog.isFull) this.end(new Refused('LIMIT_REACHED', 'the control room does not read what it is sent'));
    if (this.#settle) this.#line.write(encode(ConverseResponse, { message }), this.#backlog.add());
  }
}
