import { once } from 'node:events';
import type { ClientDuplexStream } from '@grpc/grpc-js';
import type { BurstSpeech, VoiceHello, VoiceRequest, VoiceResponse } from '../../api/monp/gateway/v1/voice_uplink.js';
import { Lateness, MAX_LATENESS_MS } from '../../media/lateness.js';
import { Throttle } from '../../timing/throttle.js';
import { Liveness, openingPace, paceOf } from '../../uplink/liveness.js';
import { extend, SpeechPath } from '../../uplink/speech-path.js';
import { SITE_LIMITS } from '../limits.js';

/** Once a message has waited this long to leave, speech behind it would arrive too late to be played. */
const CONGESTED_MS = MAX_LATENESS_MS / 2;
const PARTS_PER_BATCH = 256;

export type VoiceListener = (message: NonNullable<VoiceResponse['message']>, isLate: boolean) => void;

/** One voice connection to the dispatcher, from its hello to its end. */
export class VoiceStream {
  readonly #stream: ClientDuplexStream<VoiceRequest, VoiceResponse>;
  readonly #ending = new AbortController();
  readonly #lateness = new Lateness();
  readonly #liveness = new Liveness(paceOf(), {
    beat: () => this.send(undefined),
    onSilence: () => this.close('the dispatcher fell silent'),
  });
  readonly #path = new SpeechPath(() => this.send(undefined));
  /** When each message that has yet to leave was written, oldest first. */
  readonly #unsent: number[] = [];
  readonly #speech: BurstSpeech[] = [];
  readonly #throttle = new Throttle(
    () => this.#path.gatherMs,
    () => this.#writeSpeech(),
  );

  constructor(stream: ClientDuplexStream<VoiceRequest, VoiceResponse>) {
    this.#stream = stream;
  }

  /** Resolves, with the cause, when the stream has ended. */
  async run(hello: VoiceHello, listener: VoiceListener): Promise<string> {
    this.#liveness.setPace(openingPace(hello.heartbeatMs));
    const { signal } = this.#ending;
    this.#stream
      .on('data', (response: VoiceResponse) => {
        if (signal.aborted) return;
        const { uptimeMs, message } = response;
        this.#liveness.heard();
        this.#path.hear(response, message?.$case === 'speech');
        if (message?.$case === 'welcome') this.#onWelcome(message.value.heartbeatMs);
        const isLate = this.#lateness.of(uptimeMs, performance.now()) > MAX_LATENESS_MS;
        if (message) listener(message, isLate);
      })
      .on('error', (error) => this.close(error.message))
      .on('end', () => setImmediate(() => this.close('the dispatcher closed the stream')));
    this.send({ $case: 'hello', value: hello });
    await once(signal, 'abort');
    return String(signal.reason);
  }

  /** Answers false if the message was dropped. Only speech ever is, unless the stream ends. */
  send(message: VoiceRequest['message']): boolean {
    if (this.#unsent.length >= SITE_LIMITS.unsentVoice) this.close('the dispatcher does not read what it is sent');
    if (this.#ending.signal.aborted) return false;
    if (message?.$case !== 'speech') {
      this.#writeSpeech();
      this.#write(message);
      return true;
    }
    const waitedMs = performance.now() - (this.#unsent[0] ?? Number.POSITIVE_INFINITY);
    if (waitedMs > CONGESTED_MS || this.#unsent.length >= SITE_LIMITS.unsentVoice / 2) return false;
    if (this.#path.isCongested) return false;
    const part = message.value;
    const run = this.#speech.findLast(({ burstId }) => burstId === part.burstId);
    if (!extend(run, part)) this.#speech.push(part);
    if (this.#speech.length < PARTS_PER_BATCH) this.#throttle.request();
    else this.#writeSpeech();
    return true;
  }

  close(cause: string): void {
    if (this.#ending.signal.aborted) return;
    this.#ending.abort(cause);
    this.#liveness.stop();
    this.#stream.cancel();
  }

  #onWelcome(heartbeatMs: number | undefined): void {
    this.#liveness.setPace(paceOf(heartbeatMs));
    // Its echo tells the dispatcher the round trip before anybody talks.
    this.send(undefined);
  }

  #writeSpeech(): void {
    const parts = this.#speech.splice(0);
    const [first] = parts;
    if (!first || this.#ending.signal.aborted) return;
    this.#write(parts.length === 1 ? { $case: 'speech', value: first } : { $case: 'batch', value: { parts } });
  }

  #write(message: VoiceRequest['message']): void {
    const timing = this.#path.stamp(message?.$case === 'speech' || message?.$case === 'batch');
    this.#unsent.push(timing.uptimeMs);
    this.#stream.write({ ...timing, message }, () => this.#unsent.shift());
  }
}
