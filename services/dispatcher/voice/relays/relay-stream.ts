import { randomUUID } from 'node:crypto';
import type { ServerDuplexStream } from '@grpc/grpc-js';
import {
  type TalkSpeech,
  type VoiceRequest,
  VoiceResponse,
} from '../../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { Lateness, MAX_LATENESS_MS } from '../../../../libs/media/lateness.js';
import { Throttle } from '../../../../libs/timing/throttle.js';
import { Liveness, type Pace } from '../../../../libs/uplink/liveness.js';
import { extend, SpeechPath } from '../../../../libs/uplink/speech-path.js';
import type { AccessGrant } from '../../access/gate.js';
import { asRefused, grpcError, Refused } from '../../refusal.js';
import { agreePace } from '../../relays/pace.js';
import { refuse } from '../../replica.js';
import { checkRelayId } from '../admit.js';
import { Backlog } from '../backlog.js';
import type { BusSubscription } from '../bus/bus.js';
import { relayChannel, streamsChannel } from '../bus/channels.js';
import type { VoiceParts } from '../parts.js';
import { IncomingBursts } from './incoming-bursts.js';
import { PressTracker } from './press-tracker.js';
import { servedIdOfStream } from './served-id.js';

export type VoiceCall = ServerDuplexStream<VoiceRequest, VoiceResponse>;

/** The relay that has said hello. */
interface ConnectedRelay {
  id: string;
  incoming: IncomingBursts;
}

/** One relay's voice stream. It never waits for Redis, since whatever waited would be late. */
export class RelayStream {
  /** Settles once the stream has ended and its unfinished bursts are recorded. */
  readonly closed: Promise<void>;
  readonly #parts: VoiceParts;
  readonly #call: VoiceCall;
  readonly #access: AccessGrant;
  readonly #presses: PressTracker;
  readonly #backlog: Backlog;
  readonly #lateness = new Lateness();
  readonly #liveness: Liveness;
  readonly #path = new SpeechPath(() => this.#send(undefined));
  readonly #throttle = new Throttle(
    () => this.#path.gatherMs,
    () => this.#writeSpeech(),
  );
  /** One round's worth. */
  readonly #speech: TalkSpeech[] = [];
  /** Runs from the welcome on. Talkers hear of the stream at the dispatcher's own pace, whatever the relay's. */
  #pressChecks: NodeJS.Timeout | undefined;
  #subscriptions: BusSubscription[] = [];
  #opening: Promise<void> | undefined;
  #relay: ConnectedRelay | undefined;
  #settle: (() => void) | undefined;

  constructor(parts: VoiceParts, call: VoiceCall, access: AccessGrant) {
    const { limits } = parts.replica;
    this.#parts = parts;
    this.#call = call;
    this.#access = access;
    this.#presses = new PressTracker(parts, (message) => this.#send(message));
    this.#backlog = new Backlog(limits.voiceBacklog);
    this.closed = new Promise<void>((resolve) => {
      this.#settle = resolve;
    }).then(() => this.#relay?.incoming.close());
    this.#liveness = new Liveness(limits, {
      beat: () => this.#pressChecks && this.#send(undefined),
      onSilence: () => this.end(new Refused('UNAVAILABLE', 'the stream fell silent')),
    });
    call.on('data', (request: VoiceRequest) => this.#take(request));
    call.on('end', () => this.end());
    call.on('cancelled', () => this.end());
  }

  end(cause?: unknown): void {
    const settle = this.#settle;
    if (!settle) return;
    this.#settle = undefined;
    this.#liveness.stop();
    clearInterval(this.#pressChecks);
    for (const subscription of this.#subscriptions) subscription.cancel();
    this.#presses.close();
    if (cause) this.#call.emit('error', grpcError(refuse(this.#parts.replica, cause)));
    else this.#call.end();
    settle();
  }

  #take(request: VoiceRequest): void {
    if (!this.#settle) return;
    const { uptimeMs, message } = request;
    this.#liveness.heard();
    this.#path.hear(request, message?.$case === 'speech' || message?.$case === 'batch');
    const isLate = this.#lateness.of(uptimeMs, performance.now()) > MAX_LATENESS_MS;
    if (!this.#relay) {
      this.#opening ??= this.#open(message).catch((error: unknown) => this.end(error));
      return;
    }
    if (message?.$case !== 'batch') this.#handleOrDrop(this.#relay, message, isLate);
    else for (const value of message.value.parts) this.#handleOrDrop(this.#relay, { $case: 'speech', value }, isLate);
  }

  /** One bad burst must not silence the relay's other calls. */
  #handleOrDrop({ id: relayId, incoming }: ConnectedRelay, message: VoiceRequest['message'], isLate: boolean): void {
    try {
      this.#handle(incoming, message, isLate);
    } catch (error) {
      const { replica } = this.#parts;
      const cause = asRefused(error, replica.log).message;
      replica.limitedLog.warn({ relayId, cause }, 'dropped a voice message');
      if (message?.$case === 'speech')
        replica.metrics.framesDropped.inc({ cause: 'invalid' }, message.value.speech?.frames.length);
    }
  }

  async #open(message: VoiceRequest['message']): Promise<void> {
    if (message?.$case !== 'hello') throw new Refused('INVALID_REQUEST', 'a voice stream must begin with hello');
    const { bus, replica } = this.#parts;
    const hello = message.value;
    this.#access.actAs(hello.relayId);
    checkRelayId('hello.relay_id', hello.relayId);
    const pace = agreePace(replica.limits, hello.heartbeatMs);
    const relayId = await servedIdOfStream(replica, hello, this.#call.getPeer());
    if (!this.#settle) return;
    this.#relay = { id: relayId, incoming: new IncomingBursts(this.#parts, relayId) };

    const id = Buffer.from(randomUUID());
    this.#subscriptions = [
      bus.subscribe(streamsChannel(relayId), (newest) => {
        if (!newest.equals(id)) this.end(new Refused('UNAVAILABLE', 'the relay has opened a newer voice stream'));
      }),
      bus.subscribe(relayChannel(relayId), (bytes) => {
        this.#welcome(pace);
        this.#presses.fromTalker(VoiceResponse.decode(bytes).message);
      }),
    ];
    await Promise.all(this.#subscriptions.map(({ ready }) => ready));
    await bus.publish(streamsChannel(relayId), id);
    this.#welcome(pace);
  }

  /** Also when a press overtakes the opening, since the welcome must come first. */
  #welcome(pace: Pace): void {
    if (this.#pressChecks || !this.#settle) return;
    const { recordings, replica } = this.#parts;
    this.#send({ $case: 'welcome', value: { recording: recordings.enabled, heartbeatMs: pace.heartbeatMs } });
    this.#liveness.setPace(pace);
    this.#pressChecks = setInterval(() => this.#presses.heartbeat(), replica.limits.heartbeatMs);
  }

  /** A message of no known kind is a heartbeat, or comes from a newer relay. */
  #handle(incoming: IncomingBursts, message: VoiceRequest['message'], isLate: boolean): void {
    switch (message?.$case) {
      case 'burst':
        incoming.start(message.value);
        break;
      case 'speech':
        incoming.speech(message.value, isLate);
        break;
      case 'end': {
        const { burstId } = message.value;
        void incoming
          .end(message.value)
          .then((settled) => this.#send({ $case: 'receipt', value: { burstId, settled } }));
        break;
      }
      case 'floor':
        this.#presses.fromRelay(message.value);
    }
  }

  #send(message: VoiceResponse['message']): void {
    if (message?.$case === 'speech') {
      this.#gather(message.value);
      return;
    }
    this.#writeSpeech();
    this.#write(message);
  }

  #gather(part: TalkSpeech): void {
    const { frames, framesDropped } = this.#parts.replica.metrics;
    const count = part.speech?.frames.length;
    if (this.#backlog.isCongested || this.#path.isCongested) {
      framesDropped.inc({ cause: 'slow_relay' }, count);
      return;
    }
    frames.inc({ direction: 'down' }, count);
    const run = this.#speech.findLast(({ talkId }) => talkId === part.talkId);
    if (!extend(run, part)) this.#speech.push(part);
    this.#throttle.request();
  }

  #writeSpeech(): void {
    for (const value of this.#speech.splice(0)) this.#write({ $case: 'speech', value });
  }

  #write(message: VoiceResponse['message']): void {
    if (this.#backlog.isFull) this.end(new Refused('LIMIT_REACHED', 'the relay does not read what it is sent'));
    if (!this.#settle) return;
    this.#call.write({ ...this.#path.stamp(message?.$case === 'speech'), message }, this.#backlog.add());
  }
}
