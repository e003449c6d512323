import { FloorFeedback } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { VoiceResponse } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { encode } from '../schema.js';
import { talkChannel } from './channels.js';
import type { VoiceParts } from './parts.js';
import { isLast, lostRelay } from './talk.js';

interface Session {
  granted: boolean;
  released: boolean;
  /** Runs while speech, or the answer to a release, is due. */
  patience?: NodeJS.Timeout;
}

/** The talk sessions on one relay's stream. Whatever becomes of a talker or its replica, its floor is released. */
export class Floors {
  readonly #parts: VoiceParts;
  readonly #send: (message: VoiceResponse['message']) => void;
  readonly #sessions = new Map<string, Session>();

  constructor(parts: VoiceParts, send: (message: VoiceResponse['message']) => void) {
    this.#parts = parts;
    this.#send = send;
  }

  fromTalker(message: VoiceResponse['message']): void {
    if (message?.$case === 'press') {
      const { talkId } = message.value;
      if (this.#sessions.size >= this.#parts.replica.limits.burstsPerRelay) {
        this.#tell({ talkId, state: 'STATE_DENIED', cause: 'CAUSE_BUSY' });
        return;
      }
      this.#sessions.set(talkId, { granted: false, released: false });
      this.#send(message);
    } else if (message?.$case === 'speech') {
      const session = this.#sessions.get(message.value.talkId);
      if (!session?.granted || session.released) return;
      session.patience?.refresh();
      this.#send(message);
    } else if (message?.$case === 'release') {
      this.#release(message.value.talkId);
    }
  }

  fromRelay(feedback: FloorFeedback): void {
    const { talkId } = feedback;
    const session = this.#sessions.get(talkId);
    if (!session) return;
    if (feedback.state === 'STATE_GRANTED') {
      session.granted = true;
      session.patience ??= setTimeout(() => {
        this.#release(talkId);
        this.#tell({ talkId, state: 'STATE_REVOKED', cause: 'CAUSE_SILENT' });
      }, this.#parts.replica.limits.talkSilenceMs);
    }
    this.#tell(feedback);
  }

  /** Shows each talker that the stream is alive, and finds those who have gone. */
  heartbeat(): void {
    for (const talkId of this.#sessions.keys()) this.#tell({ talkId });
  }

  /** The relay releases its floors by itself. */
  close(): void {
    for (const [talkId, { granted }] of this.#sessions) this.#tell(lostRelay(talkId, granted));
  }

  #release(talkId: string): void {
    const session = this.#sessions.get(talkId);
    if (!session || session.released) return;
    session.released = true;
    clearTimeout(session.patience);
    const answer = (): void => this.#tell({ talkId, state: 'STATE_RELEASED' });
    session.patience = setTimeout(answer, this.#parts.replica.limits.talkSilenceMs);
    this.#send({ $case: 'release', value: { talkId } });
  }

  #tell(fields: Partial<FloorFeedback>): void {
    const feedback = { ...FloorFeedback.create(), ...fields };
    const { talkId } = feedback;
    if (isLast(feedback)) {
      clearTimeout(this.#sessions.get(talkId)?.patience);
      this.#sessions.delete(talkId);
    }
    void this.#parts.bus.publish(talkChannel(talkId), encode(FloorFeedback, feedback)).then((heard) => {
      if (!heard) this.#release(talkId);
    });
  }
}
