import type { FloorFeedback_Cause } from '../../api/monp/gateway/v1/voice.js';
import { FloorFeedback } from '../../api/monp/gateway/v1/voice.js';
import type { Speech, TalkPress, TalkSpeech } from '../../api/monp/gateway/v1/voice_uplink.js';
import type { SiteMetrics } from '../metrics.js';

/** One press of the control room's, from the request to its last feedback. */
export interface Talk {
  /** Answers false if the speech was dropped. */
  speak(speech: Speech): boolean;
  /** After the speech that waits. */
  release(): void;
  /** At once. */
  cancel(): void;
}

/** A call in which the control room can talk. */
export interface TalkTarget {
  /** Why a press cannot be made now. */
  readonly obstacle: FloorFeedback_Cause | undefined;
  /** `tell` is first called after this has returned. */
  press(press: TalkPress, tell: (feedback: FloorFeedback) => void): Talk;
}

export interface TalkTargets {
  /** By the ID that the control room knows. */
  find(callId: string): TalkTarget | undefined;
}

/** The control room's talks. A call has two at most: one that is playing out, and the next. */
export class Talks {
  readonly #calls: TalkTargets;
  readonly #send: (feedback: FloorFeedback) => void;
  readonly #metrics: SiteMetrics;
  readonly #talks = new Map<string, Talk>();

  constructor(calls: TalkTargets, send: (feedback: FloorFeedback) => void, metrics: SiteMetrics) {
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
