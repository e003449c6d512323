import { signal } from '@preact/signals';
import type { FloorFeedback } from '../api/json.js';
import { causeOf, microphoneAdvice, type PressState, type TalkTarget, talkObstacle } from '../view/floor.js';
import { secondsOf } from '../view/format.js';
import type { Loudspeaker } from './loudspeaker.js';
import { Microphone } from './microphone.js';
import { pcmOf } from './pcm.js';
import type { VoiceSocket } from './voice-socket.js';

/** People let go on their last syllable, and the microphone runs a little behind. */
const TAIL_MS = 250;
/** What is said before the grant waits for it: 1.5 s, of the 2 s that the dispatcher takes ahead of time. */
const MAX_EARLY_FRAMES = 75;
const SHOW_FAILURE_MS = 10_000;

interface ActivePress {
  talkId: string;
  target: TalkTarget;
  /** The key or pointer that is down; empty once it is up. */
  heldBy: string;
  /** The tail is over too. */
  spoken: boolean;
  early: Float32Array[];
}

/** The console's one talk button. The microphone's sound leaves the page only between a grant and a release. */
export class PushToTalk {
  readonly state = signal<(PressState & { target: TalkTarget }) | undefined>(undefined);
  readonly #socket: VoiceSocket;
  readonly #loudspeaker: Loudspeaker;
  readonly #microphone: Microphone;
  #press: ActivePress | undefined;
  #presses = 0;
  /** Ends the tail of a press, or clears the failure after one. */
  #timer: number | undefined;

  constructor(socket: VoiceSocket, loudspeaker: Loudspeaker, context: AudioContext) {
    this.#socket = socket;
    this.#loudspeaker = loudspeaker;
    this.#microphone = new Microphone(context, {
      onFrame: (samples) => this.#speak(samples),
      onUnplugged: () => this.#fail('The microphone has gone. Plug it in, and press again.'),
    });
    socket.status.subscribe((status) => status === 'lost' && this.#fail('The voice connection was lost.'));
  }

  /** `heldBy` names the key or pointer, for `letGo`. */
  async hold(target: TalkTarget, callId: string | undefined, heldBy: string): Promise<void> {
    clearTimeout(this.#timer);
    if (this.#press?.target.key === target.key && !this.#press.spoken) {
      this.#press.heldBy = heldBy;
      return;
    }
    this.cancel();
    const press: ActivePress = { talkId: `${++this.#presses}`, target, heldBy, spoken: false, early: [] };
    this.#press = press;
    this.state.value = { state: 'opening', target };
    const obstacle = talkObstacle(this.#socket.status.value, isSecureContext);
    if (obstacle || !callId) return this.#fail(obstacle || 'There is no call to talk in. Start one first.');
    const problem = await this.#microphone.open().catch(microphoneAdvice);
    if (press !== this.#press) return;
    if (problem) return this.#fail(problem);
    if (!this.#socket.isUp) return this.#fail('Voice is still connecting. Press again.');
    this.#loudspeaker.stopReplay();
    this.state.value = { state: 'asking', target };
    this.#socket.send({ press: { talkId: press.talkId, relayId: target.relayId, callId, queue: true, priority: 0 } });
  }

  letGo(heldBy: string): void {
    const press = this.#press;
    if (press?.heldBy !== heldBy) return;
    press.heldBy = '';
    if (this.#phase === 'opening' || this.#phase === 'queued') this.cancel();
    else {
      this.#timer = window.setTimeout(() => {
        press.spoken = true;
        if (this.#phase === 'granted') this.cancel();
      }, TAIL_MS);
    }
  }

  /** Gives the floor up at once. */
  cancel(): void {
    if (!this.#press) return;
    clearTimeout(this.#timer);
    if (this.#phase !== 'opening') this.#socket.send({ release: {} });
    this.#press = undefined;
    this.state.value = undefined;
    this.#microphone.closeSoon();
  }

  receive(feedback: FloorFeedback): void {
    const press = this.#press;
    if (press?.talkId !== feedback.talkId) return;
    if (feedback.state === 'STATE_GRANTED') this.#onGranted(press, feedback);
    else if (feedback.state === 'STATE_QUEUED') this.#onQueued(press, feedback);
    else if (feedback.state === 'STATE_RELEASED') this.cancel();
    else this.#fail(causeOf(feedback));
  }

  close(): void {
    this.cancel();
    this.#microphone.close();
  }

  get #phase(): PressState['state'] | undefined {
    return this.state.value?.state;
  }

  #onGranted(press: ActivePress, { remaining }: FloorFeedback): void {
    if (remaining || this.#phase === 'queued') this.#loudspeaker.cue('go');
    const secondsLeft = remaining === undefined ? undefined : secondsOf(remaining);
    this.state.value = { state: 'granted', secondsLeft, target: press.target };
    for (const samples of press.early.splice(0)) this.#socket.send({ audio: { pcm: pcmOf(samples) } });
    if (press.spoken) this.cancel();
  }

  /** What was said so far would be out of place by the time that the floor is granted. */
  #onQueued(press: ActivePress, { queuePosition }: FloorFeedback): void {
    press.early = [];
    if (!press.heldBy) this.#fail('Somebody else is talking.');
    else {
      if (this.#phase !== 'queued') this.#loudspeaker.cue('stop');
      this.state.value = { state: 'queued', queuePosition, target: press.target };
    }
  }

  #speak(samples: Float32Array): void {
    const press = this.#press;
    if (!press || press.spoken) return;
    if (this.#phase === 'granted') this.#socket.send({ audio: { pcm: pcmOf(samples) } });
    else if (this.#phase === 'asking' && press.early.push(samples) > MAX_EARLY_FRAMES) press.early.shift();
  }

  #fail(why: string): void {
    const target = this.#press?.target;
    if (!target) return;
    const state = this.#phase === 'granted' ? 'revoked' : 'denied';
    this.cancel();
    this.#loudspeaker.cue('stop');
    this.state.value = { state, why, target };
    this.#timer = window.setTimeout(() => {
      this.state.value = undefined;
    }, SHOW_FAILURE_MS);
  }
}
