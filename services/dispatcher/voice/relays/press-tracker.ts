import { FloorFeedback } from '../../../../libs/api/monp/gateway/v1/voice.js';
import type { VoiceResponse } from '../../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { encode } from '../../schema.js';
import { talkChannel } from '../bus/channels.js';
import type { VoiceParts } from '../parts.js';
import { isLast, lostRelay } from '../relay-press.js';

interface TrackedPress {
  granted: boolean;
  released: boolean;
  /** Runs while speech, or the answer to a release, is due. */
  timeout?: NodeJS.Timeout;
}

/** The presses in progress on one relay's stream. Whatever becomes of a talker or its replica, its floor is released. */
export class PressTracker {
  readonly #parts: VoiceParts;
  readonly #send: (message: VoiceResponse['message']) => void;
  readonly #presses = new Map<string, TrackedPress>();

  constructor(parts: VoiceParts, send: (message: VoiceResponse['message']) => void) {
    this.#parts = parts;
    this.#send = send;
  }

  fromTalker(message: VoiceResponse['message']): void {
    if (message?.$case === 'press') {
      const { talkId } = message.value;
      if (this.#presses.size >= this.#parts.replica.limits.burstsPerRelay) {
        this.#tell({ talkId, state: 'STATE_DENIED', cause: 'CAUSE_BUSY' });
        return;
      }
      this.#presses.set(talkId, { granted: false, released: false });
      this.#send(message);
    } else if (message?.$case === 'speech') {
      const press = this.#presses.get(message.value.talkId);
      if (!press?.granted || press.released) return;
      press.timeout?.refresh();
      this.#send(message);
    } else if (message?.$case === 'release') {
      this.#release(message.value.talkId);
    }
  }

  fromRelay(feedback: FloorFeedback): void {
    const { talkId } = feedback;
    const press = this.#presses.get(talkId);
    if (!press) return;
    if (feedback.state === 'STATE_GRANTED') {
      press.granted = true;
      press.timeout ??= setTimeout(() => {
        this.#release(talkId);
        this.#tell({ talkId, state: 'STATE_REVOKED', cause: 'CAUSE_SILENT' });
      }, this.#parts.replica.limits.talkSilenceMs);
    } else if (feedback.state === 'STATE_QUEUED') {
      // A press is queued after its grant when its call merges, and is rightly silent until the next.
      clearTimeout(press.timeout);
      press.timeout = undefined;
    }
    this.#tell(feedback);
  }

  /** Shows each talker that the stream is alive, and finds those who have gone. */
  heartbeat(): void {
    for (const talkId of this.#presses.keys()) this.#tell({ talkId });
  }

  /** The relay releases its floors by itself. */
  close(): void {
    for (const [talkId, { granted }] of this.#presses) this.#tell(lostRelay(talkId, granted));
  }

  #release(talkId: string): void {
    const press = this.#presses.get(talkId);
    if (!press || press.released) return;
    press.released = true;
    clearTimeout(press.timeout);
    const answer = (): void => this.#tell({ talkId, state: 'STATE_RELEASED' });
    press.timeout = setTimeout(answer, this.#parts.replica.limits.talkSilenceMs);
    this.#send({ $case: 'release', value: { talkId } });
  }

  #tell(fields: Partial<FloorFeedback>): void {
    const feedback = { ...FloorFeedback.create(), ...fields };
    const { talkId } = feedback;
    if (isLast(feedback)) {
      clearTimeout(this.#presses.get(talkId)?.timeout);
      this.#presses.delete(talkId);
    }
    void this.#parts.bus.publish(talkChannel(talkId), encode(FloorFeedback, feedback)).then((heard) => {
      if (!heard) this.#release(talkId);
    });
  }
}
