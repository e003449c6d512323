import { type Audio, FloorFeedback, type Press } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { Encoder, EncoderSupport } from '../../../libs/media/encoder.js';
import { BEST_MODE, FRAME_MS, type Frame } from '../../../libs/media/frame.js';
import { pcmFromBytes } from '../../../libs/media/pcm.js';
import { refuse } from '../fronts/front.js';
import { invalid, Refused } from '../refusal.js';
import { checkSpeech } from './admit.js';
import type { Desk } from './earpiece.js';
import type { VoiceParts } from './parts.js';
import type { Presses } from './presses.js';
import { isLast, Talk } from './talk.js';

const MAX_AHEAD_MS = 2_000;
const REMEMBERED_TALKS = 8;

interface Turn {
  talk: Talk;
  /** The desk's own name for the press. */
  talkId: string;
  /** The desk has had its last feedback. */
  answered: boolean;
  released: boolean;
  grant?: { at: number; mode: number };
  encoder?: Encoder;
  position: number;
}

/** What one control room says. */
export class Microphone {
  readonly #parts: VoiceParts;
  readonly #presses: Presses;
  readonly #encoding: EncoderSupport;
  readonly #desk: Desk;
  #turn: Turn | undefined;
  #closed = false;

  constructor(parts: VoiceParts, presses: Presses, encoding: EncoderSupport, desk: Desk) {
    this.#parts = parts;
    this.#presses = presses;
    this.#encoding = encoding;
    this.#desk = desk;
  }

  async press(press: Press): Promise<void> {
    const { talkId, relayId, callId, queue, priority } = press;
    const { caller, talkIds } = this.#desk;
    // The relay is busy until it has sent the end of the last turn.
    this.release();
    await this.#turn?.talk.ended;
    try {
      const call = await this.#presses.admit(caller, press);
      if (!call) this.#tell(FloorFeedback.create({ talkId, state: 'STATE_DENIED', cause: 'CAUSE_NO_CALL' }));
      if (!call || this.#closed) return;
      const asked = { callId, queue, priority, operator: caller.name, origin: undefined };
      const talk = new Talk(this.#parts, relayId, asked, (feedback) => this.#receive(turn, feedback));
      const turn: Turn = { talk, talkId, answered: false, released: false, position: 0 };
      this.#turn = turn;
      if (talkIds.push(talk.id) > REMEMBERED_TALKS) talkIds.shift();
      this.#presses.log(caller, press, call, { talkId: talk.id });
    } catch (error) {
      this.#tell({ ...this.#refusal('STATE_DENIED', error), talkId });
    }
  }

  /** Audio without the floor is dropped quietly: it may have crossed a revocation. */
  speak(audio: Audio): void {
    const turn = this.#turn;
    if (!turn?.grant || turn.released) return;
    try {
      const frames = audio.pcm.length > 0 ? this.#encode(turn, turn.grant.mode, audio) : audio.frames;
      if ((turn.position + frames.length) * FRAME_MS > performance.now() - turn.grant.at + MAX_AHEAD_MS) {
        throw new Refused('LIMIT_REACHED', `audio: over ${MAX_AHEAD_MS} ms ahead of time; send it as it is spoken`);
      }
      this.#send(turn, frames);
    } catch (error) {
      this.#receive(turn, this.#refusal('STATE_REVOKED', error));
      turn.talk.release();
    }
  }

  release(): void {
    const turn = this.#turn;
    if (!turn || turn.released) return;
    turn.released = true;
    const frames = turn.encoder?.close() ?? [];
    if (frames.length > 0) turn.talk.speak({ position: turn.position, frames });
    turn.talk.release();
  }

  close(): void {
    this.#closed = true;
    this.release();
  }

  #encode(turn: Turn, mode: number, { pcm, frames }: Audio): Frame[] {
    if (!this.#encoding.ok) throw new Refused('WRONG_STATE', this.#encoding.advice);
    if (frames.length > 0) throw new Refused('INVALID_REQUEST', 'audio: expected either frames or pcm');
    if (pcm.length % 2 !== 0) throw invalid('audio.pcm', 'two octets for each sample', `${pcm.length} octets`);
    turn.encoder ??= this.#encoding.createEncoder({ mode });
    return turn.encoder.encode(pcmFromBytes(pcm));
  }

  #send(turn: Turn, frames: Frame[]): void {
    if (frames.length === 0) return;
    const speech = { position: turn.position, frames };
    checkSpeech(speech, turn.position);
    turn.position += frames.length;
    turn.talk.speak(speech);
  }

  #receive(turn: Turn, feedback: FloorFeedback): void {
    if (turn.answered) return;
    if (feedback.state === 'STATE_GRANTED') {
      const modes = feedback.modes.filter((mode) => mode <= BEST_MODE);
      turn.grant ??= { at: performance.now(), mode: modes.length > 0 ? Math.max(...modes) : BEST_MODE };
    }
    if (isLast(feedback)) {
      turn.answered = true;
      turn.released = true;
      turn.encoder?.close();
    }
    this.#tell({ ...feedback, talkId: turn.talkId });
  }

  #refusal(state: FloorFeedback['state'], error: unknown): FloorFeedback {
    const { refusal } = refuse(this.#parts.replica, error);
    return FloorFeedback.create({ state, cause: 'CAUSE_REFUSED', refusal });
  }

  #tell(feedback: FloorFeedback): void {
    if (isLast(feedback)) this.#parts.metrics.presses.inc({ outcome: feedback.state.replace('STATE_', '') });
    this.#desk.send({ $case: 'floor', value: feedback });
  }
}
