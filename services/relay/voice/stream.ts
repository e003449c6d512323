import { once } from 'node:events';
import type { ClientDuplexStream } from '@grpc/grpc-js';
import type { BurstSpeech, VoiceRequest, VoiceResponse } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { Lateness, MAX_LATENESS_MS } from '../../../libs/media/lateness.js';
import { LIMITS } from '../limits.js';
import { Rounds } from '../uplink/rounds.js';

const HEARTBEAT_MS = 2000;
const SILENCE_MS = 8000;
/** Once a message has waited this long to leave, speech behind it would arrive too late to be played. */
const CONGESTED_MS = MAX_LATENESS_MS / 2;
/** Speech goes out in rounds at least this far apart. One talker's packets are further apart, and never wait. */
const ROUND_MS = 5;
const PARTS_PER_BATCH = 256;

export type VoiceListener = (message: NonNullable<VoiceResponse['message']>, isLate: boolean) => void;

/** One voice connection to the dispatcher, from its hello to its end. */
export class VoiceStream {
  readonly #stream: ClientDuplexStream<VoiceRequest, VoiceResponse>;
  readonly #ending = new AbortController();
  readonly #lateness = new Lateness();
  readonly #silence = setTimeout(() => this.close('the dispatcher fell silent'), SILENCE_MS);
  readonly #heartbeat = setInterval(() => this.send(undefined), HEARTBEAT_MS);
  /** When each message that has yet to leave was written, oldest first. */
  readonly #unsent: number[] = [];
  readonly #speech: BurstSpeech[] = [];
  readonly #rounds = new Rounds(ROUND_MS, () => this.#writeSpeech());

  constructor(stream: ClientDuplexStream<VoiceRequest, VoiceResponse>) {
    this.#stream = stream;
  }

  /** Resolves, with the cause, when the stream has ended. */
  async run(relayId: string, listener: VoiceListener): Promise<string> {
    const { signal } = this.#ending;
    this.#stream
      .on('data', ({ uptimeMs, message }: VoiceResponse) => {
        if (signal.aborted) return;
        this.#silence.refresh();
        const isLate = this.#lateness.of(uptimeMs, performance.now()) > MAX_LATENESS_MS;
        if (message) listener(message, isLate);
      })
      .on('error', (error) => this.close(error.message))
      .on('end', () => setImmediate(() => this.close('the dispatcher closed the stream')));
    this.send({ $case: 'hello', value: { relayId } });
    await once(signal, 'abort');
    return String(signal.reason);
  }

  /** Answers false if the message was dropped. Only speech ever is, unless the stream ends. */
  send(message: VoiceRequest['message']): boolean {
    if (this.#unsent.length >= LIMITS.unsentVoice) this.close('the dispatcher does not read what it is sent');
    if (this.#ending.signal.aborted) return false;
    if (message?.$case !== 'speech') {
      this.#writeSpeech();
      this.#write(message);
      return true;
    }
    const waitedMs = performance.now() - (this.#unsent[0] ?? Number.POSITIVE_INFINITY);
    if (waitedMs > CONGESTED_MS || this.#unsent.length >= LIMITS.unsentVoice / 2) return false;
    if (this.#speech.push(message.value) < PARTS_PER_BATCH) this.#rounds.ask();
    else this.#writeSpeech();
    return true;
  }

  close(cause: string): void {
    if (this.#ending.signal.aborted) return;
    this.#ending.abort(cause);
    clearTimeout(this.#silence);
    clearInterval(this.#heartbeat);
    this.#stream.cancel();
  }

  #writeSpeech(): void {
    const parts = this.#speech.splice(0);
    const [first] = parts;
    if (!first || this.#ending.signal.aborted) return;
    this.#write(parts.length === 1 ? { $case: 'speech', value: first } : { $case: 'batch', value: { parts } });
  }

  #write(message: VoiceRequest['message']): void {
    const uptimeMs = Math.round(performance.now());
    this.#unsent.push(uptimeMs);
    this.#stream.write({ uptimeMs, message }, () => this.#unsent.shift());
  }
}
