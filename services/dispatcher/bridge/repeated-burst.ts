import type { Burst, FloorFeedback } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { Speech } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { FRAME_MS } from '../../../libs/media/frame.js';
import type { VoiceParts } from '../voice/parts.js';
import { isLast, RelayPress } from '../voice/relay-press.js';

const TICK_MS = 100;
/** Speech is sent this far ahead of its time. A relay holds three seconds. */
const LEAD_FRAMES = 75;
/** Speech that has waited goes in pieces of up to this many frames, so that it catches up. */
const PIECE_FRAMES = 25;

/** One burst from another scene, from waiting for the floor at a relay to letting go of it. */
export class RepeatedBurst {
  burst: Burst;
  readonly arrivedAt = performance.now();
  readonly #parts: VoiceParts;
  /** A burst has at most 15,000 frames. */
  #unsent: Speech[] = [];
  #isWhole = false;
  #relayPress: RelayPress | undefined;
  /** When the floor was granted, and the position that was due then. */
  #start: { at: number; position: number } | undefined;
  #ticker: NodeJS.Timeout | undefined;
  #onOver: (() => void) | undefined;
  #isOver = false;

  constructor(parts: VoiceParts, burst: Burst) {
    this.#parts = parts;
    this.burst = burst;
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  get isWhole(): boolean {
    return this.#isWhole;
  }

  add(speech: Speech[]): void {
    if (this.#isOver) return;
    for (const { position, frames } of speech) {
      const last = this.#unsent.at(-1);
      const joins = last && last.position + last.frames.length === position && last.frames.length < PIECE_FRAMES;
      if (joins) last.frames.push(...frames);
      else this.#unsent.push({ position, frames: [...frames] });
    }
    this.#send();
  }

  /** No more speech will come. */
  complete(): void {
    this.#isWhole = true;
    this.#send();
  }

  /** `callId` answers with the relay's call of the moment, or empty if it has none yet. */
  speakAt(relayId: string, callId: () => string, onOver: () => void): void {
    const tick = (): void => {
      if (this.#start) this.#send();
      else if (performance.now() - this.arrivedAt > this.#parts.replica.limits.bridgedTalkWaitMs) this.#giveUp();
      else if (!this.#relayPress && callId() !== '') this.#press(relayId, callId());
    };
    this.#onOver = onOver;
    this.#ticker = setInterval(tick, TICK_MS);
    tick();
  }

  end(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#unsent = [];
    clearInterval(this.#ticker);
    this.#relayPress?.release();
    this.#onOver?.();
  }

  #press(relayId: string, callId: string): void {
    const origin = { relayId: this.burst.relayId, userId: this.burst.talker };
    const press = { callId, queue: true, priority: 0, operator: '', origin };
    this.#relayPress = new RelayPress(this.#parts, relayId, press, (feedback) => this.#onFeedback(feedback));
  }

  /** A press that is denied is made again, since radios that keep no queue deny whoever asks while they talk. */
  #onFeedback(feedback: FloorFeedback): void {
    if (isLast(feedback)) {
      this.#relayPress = undefined;
      if (this.#start) this.#giveUp();
    } else if (feedback.state === 'STATE_GRANTED') {
      this.#start ??= { at: performance.now(), position: this.#unsent[0]?.position ?? 0 };
      this.#send();
    }
  }

  #send(): void {
    if (!this.#start || this.#isOver) return;
    const horizon = this.#start.position + (performance.now() - this.#start.at) / FRAME_MS + LEAD_FRAMES;
    const due = this.#unsent.findLastIndex(({ position }) => position <= horizon) + 1;
    for (const speech of this.#unsent.splice(0, due)) this.#relayPress?.speak(speech);
    if (this.#isWhole && this.#unsent.length === 0) this.end();
  }

  #giveUp(): void {
    const frames = this.#unsent.reduce((sum, { frames }) => sum + frames.length, 0);
    this.#parts.replica.metrics.framesDropped.inc({ cause: 'not_bridged' }, frames);
    this.end();
  }
}
