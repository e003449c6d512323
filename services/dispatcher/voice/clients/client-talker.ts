import { type Audio, FloorFeedback, type Press } from '../../../../libs/api/monp/gateway/v1/voice.js';
import type { Encoder, EncoderSupport } from '../../../../libs/media/encoder.js';
import { BEST_MODE, FRAME_MS, type Frame } from '../../../../libs/media/frame.js';
import { pcmFromBytes } from '../../../../libs/media/pcm.js';
import { invalid, Refused } from '../../refusal.js';
import { refuse } from '../../replica.js';
import { checkSpeech } from '../admit.js';
import type { VoiceParts } from '../parts.js';
import { isLast, RelayPress } from '../relay-press.js';
import type { PressAuthorizer } from './press-authorizer.js';
import type { VoiceClient } from './voice-client.js';

const MAX_AHEAD_MS = 2_000;
const REMEMBERED_TALKS = 8;

interface ActivePress {
  relayPress: RelayPress;
  /** The client's own name for the press. */
  talkId: string;
  /** The client has had its last feedback. */
  answered: boolean;
  released: boolean;
  grant?: { at: number; mode: number };
  encoder?: Encoder;
  position: number;
}

/** What one control room says. */
export class ClientTalker {
  readonly #parts: VoiceParts;
  readonly #authorizer: PressAuthorizer;
  readonly #encoding: EncoderSupport;
  readonly #client: VoiceClient;
  #active: ActivePress | undefined;
  #closed = false;

  constructor(parts: VoiceParts, authorizer: PressAuthorizer, encoding: EncoderSupport, client: VoiceClient) {
    this.#parts = parts;
    this.#authorizer = authorizer;
    this.#encoding = encoding;
    this.#client = client;
  }

  async press(press: Press): Promise<void> {
    const { talkId, relayId, callId, queue, priority } = press;
    const { caller, talkIds } = this.#client;
    // The relay is busy until it has sent the end of the last press.
    this.release();
    await this.#active?.relayPress.ended;
    try {
      const call = await this.#authorizer.admit(caller, press);
      if (!call) this.#tell(FloorFeedback.create({ talkId, state: 'STATE_DENIED', cause: 'CAUSE_NO_CALL' }));
      if (!call || this.#closed) return;
      const asked = { callId, queue, priority, operator: caller.name, origin: undefined };
      const relayPress = new RelayPress(this.#parts, relayId, asked, (feedback) => this.#receive(active, feedback));
      const active: ActivePress = { relayPress, talkId, answered: false, released: false, position: 0 };
      this.#active = active;
      if (talkIds.push(relayPress.id) > REMEMBERED_TALKS) talkIds.shift();
      this.#authorizer.log(caller, press, call, { talkId: relayPress.id });
    } catch (error) {
      this.#tell({ ...this.#refusal('STATE_DENIED', error), talkId });
    }
  }

  /** Audio without the floor is dropped quietly: it may have crossed a revocation. */
  speak(audio: Audio): void {
    const active = this.#active;
    if (!active?.grant || active.released) return;
    try {
      const frames = audio.pcm.length > 0 ? this.#encode(active, active.grant.mode, audio) : audio.frames;
      if ((active.position + frames.length) * FRAME_MS > performance.now() - active.grant.at + MAX_AHEAD_MS) {
        throw new Refused('LIMIT_REACHED', `audio: over ${MAX_AHEAD_MS} ms ahead of time; send it as it is spoken`);
      }
      this.#send(active, frames);
    } catch (error) {
      this.#receive(active, this.#refusal('STATE_REVOKED', error));
      active.relayPress.release();
    }
  }

  release(): void {
    const active = this.#active;
    if (!active || active.released) return;
    active.released = true;
    const frames = active.encoder?.close() ?? [];
    if (frames.length > 0) active.relayPress.speak({ position: active.position, frames });
    active.relayPress.release();
  }

  close(): void {
    this.#closed = true;
    this.release();
  }

  #encode(active: ActivePress, mode: number, { pcm, frames }: Audio): Frame[] {
    if (!this.#encoding.ok) throw new Refused('WRONG_STATE', this.#encoding.advice);
    if (frames.length > 0) throw new Refused('INVALID_REQUEST', 'audio: expected either frames or pcm');
    if (pcm.length % 2 !== 0) throw invalid('audio.pcm', 'two octets for each sample', `${pcm.length} octets`);
    active.encoder ??= this.#encoding.createEncoder({ mode });
    return active.encoder.encode(pcmFromBytes(pcm));
  }

  #send(active: ActivePress, frames: Frame[]): void {
    if (frames.length === 0) return;
    const speech = { position: active.position, frames };
    checkSpeech(speech, active.position);
    active.position += frames.length;
    active.relayPress.speak(speech);
  }

  #receive(active: ActivePress, feedback: FloorFeedback): void {
    if (active.answered) return;
    if (feedback.state === 'STATE_GRANTED') {
      const modes = feedback.modes.filter((mode) => mode <= BEST_MODE);
      active.grant ??= { at: performance.now(), mode: modes.length > 0 ? Math.max(...modes) : BEST_MODE };
    }
    if (isLast(feedback)) {
      active.answered = true;
      active.released = true;
      active.encoder?.close();
    }
    this.#tell({ ...feedback, talkId: active.talkId });
  }

  #refusal(state: FloorFeedback['state'], error: unknown): FloorFeedback {
    const { refusal } = refuse(this.#parts.replica, error);
    return FloorFeedback.create({ state, cause: 'CAUSE_REFUSED', refusal });
  }

  #tell(feedback: FloorFeedback): void {
    if (isLast(feedback)) this.#parts.replica.metrics.presses.inc({ outcome: feedback.state.replace('STATE_', '') });
    this.#client.send({ $case: 'floor', value: feedback });
  }
}
