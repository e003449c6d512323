import { randomUUID } from 'node:crypto';
import { FloorFeedback } from '../../../libs/api/monp/gateway/v1/voice.js';
import { type Speech, type TalkPress, VoiceResponse } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { encode } from '../schema.js';
import type { BusSubscription } from './bus/bus.js';
import { relayChannel, talkChannel } from './bus/channels.js';
import type { VoiceParts } from './parts.js';

export function isLast({ state }: FloorFeedback): boolean {
  return state === 'STATE_DENIED' || state === 'STATE_REVOKED' || state === 'STATE_RELEASED';
}

export function lostRelay(talkId: string, granted: boolean): FloorFeedback {
  const state = granted ? 'STATE_REVOKED' : 'STATE_DENIED';
  return FloorFeedback.create({ talkId, state, cause: 'CAUSE_RELAY_OFFLINE' });
}

/** One press of a talk button at a relay, whichever replica holds its stream. It checks nobody's permission. */
export class RelayPress {
  readonly id = randomUUID();
  /** Settles after the last feedback, which always comes. */
  readonly ended: Promise<void>;
  readonly #parts: VoiceParts;
  readonly #relayId: string;
  readonly #onFeedback: (feedback: FloorFeedback) => void;
  readonly #subscription: BusSubscription;
  readonly #silence: NodeJS.Timeout;
  #granted = false;
  #settle: (() => void) | undefined;

  constructor(
    parts: VoiceParts,
    relayId: string,
    press: Omit<TalkPress, 'talkId'>,
    onFeedback: (feedback: FloorFeedback) => void,
  ) {
    this.#parts = parts;
    this.#relayId = relayId;
    this.#onFeedback = onFeedback;
    this.ended = new Promise((resolve) => {
      this.#settle = resolve;
    });
    this.#silence = setTimeout(() => this.#lose(), parts.replica.limits.silenceMs);
    this.#subscription = parts.bus.subscribe(talkChannel(this.id), (bytes) =>
      this.#receive(FloorFeedback.decode(bytes)),
    );
    this.#send({ $case: 'press', value: { ...press, talkId: this.id } });
  }

  /** It is dropped unless the floor has been granted. */
  speak(speech: Speech): void {
    this.#send({ $case: 'speech', value: { talkId: this.id, speech } });
  }

  release(): void {
    this.#send({ $case: 'release', value: { talkId: this.id } });
  }

  #send(message: VoiceResponse['message']): void {
    if (!this.#settle) return;
    const bytes = encode(VoiceResponse, { uptimeMs: 0, echo: undefined, message });
    void this.#subscription.ready
      .then(() => this.#parts.bus.publish(relayChannel(this.#relayId), bytes))
      .catch(() => false)
      .then((heard) => heard || this.#lose());
  }

  #lose(): void {
    this.#receive(lostRelay(this.id, this.#granted));
  }

  #receive(feedback: FloorFeedback): void {
    const settle = this.#settle;
    if (!settle) return;
    this.#silence.refresh();
    if (feedback.state === 'STATE_UNSPECIFIED') return;
    this.#granted ||= feedback.state === 'STATE_GRANTED';
    if (isLast(feedback)) {
      this.#settle = undefined;
      clearTimeout(this.#silence);
      this.#subscription.cancel();
      settle();
    }
    this.#onFeedback(feedback);
  }
}
