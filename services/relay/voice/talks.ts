import { FloorFeedback } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { TalkPress, TalkSpeech } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import type { RelayMetrics } from '../metrics.js';
import type { VoiceCalls } from './calls.js';
import type { Talk } from './talk.js';

/** The dispatcher's talk sessions. A call has two at most: one that is playing out, and the next. */
export class Talks {
  readonly #calls: VoiceCalls;
  readonly #send: (feedback: FloorFeedback) => void;
  readonly #metrics: RelayMetrics;
  readonly #talks = new Map<string, Talk>();

  constructor(calls: VoiceCalls, send: (feedback: FloorFeedback) => void, metrics: RelayMetrics) {
    this.#calls = calls;
    this.#send = send;
    this.#metrics = metrics;
  }

  press(press: TalkPress, isLate: boolean): void {
    const { talkId, callId } = press;
    if (this.#talks.has(talkId)) return;
    const call = this.#calls.find(callId);
    const cause = isLate ? 'CAUSE_LATE' : call ? call.obstacle : 'CAUSE_NO_CALL';
    if (call && !cause) this.#talks.set(talkId, call.press(press, this.#tell));
    else this.#tell(FloorFeedback.create({ talkId, state: 'STATE_DENIED', cause }));
  }

  speak({ talkId, speech }: TalkSpeech, isLate: boolean): void {
    if (!speech?.frames.length) return;
    const count = speech.frames.length;
    if (!isLate && this.#talks.get(talkId)?.speak(speech)) this.#metrics.frames.inc({ direction: 'down' }, count);
    else this.#metrics.droppedFrames.inc({ reason: isLate ? 'late' : 'not-taken' }, count);
  }

  release(talkId: string): void {
    this.#talks.get(talkId)?.release();
  }

  /** Newest first, or ending one would put its successor on air. */
  cancelAll(): void {
    for (const talk of [...this.#talks.values()].reverse()) talk.cancel();
  }

  readonly #tell = (feedback: FloorFeedback): void => {
    const { talkId, state } = feedback;
    if (state !== 'STATE_GRANTED' && state !== 'STATE_QUEUED') {
      this.#talks.delete(talkId);
      this.#metrics.presses.inc({ outcome: state.slice('STATE_'.length).toLowerCase() });
    }
    this.#send(feedback);
  };
}
