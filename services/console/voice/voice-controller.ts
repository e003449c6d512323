import { effect, signal } from '@preact/signals';
import type { Client } from '../api/client.js';
import type { ConverseResponse } from '../api/json.js';
import type { Picture } from '../state/picture.js';
import { callToTalkIn, type TalkTarget } from '../view/floor.js';
import { Listening } from './listening.js';
import { Loudspeaker } from './loudspeaker.js';
import { SAMPLE_RATE } from './pcm.js';
import { PushToTalk } from './push-to-talk.js';
import { VoiceSocket } from './voice-socket.js';

const LISTEN_AGAIN_MS = 3000;

/** The console's listening and talking. */
export class VoiceController {
  readonly socket: VoiceSocket;
  readonly loudspeaker: Loudspeaker;
  readonly listening: Listening;
  readonly pushToTalk: PushToTalk;
  /** Where Space talks. */
  readonly selected = signal<TalkTarget | undefined>(undefined);
  /** Why the dispatcher does not play what was last asked for; empty if it does. */
  readonly listenProblem = signal('');
  readonly #picture: Picture;
  /** At the speech's own rate, so that its pieces join exactly and the browser does all the resampling. */
  readonly #context = new AudioContext({ sampleRate: SAMPLE_RATE });
  readonly #closing = new AbortController();
  #retry: number | undefined;

  constructor(client: Client, picture: Picture, canAct: boolean) {
    this.#picture = picture;
    this.socket = new VoiceSocket(client, (message) => this.#receive(message));
    this.loudspeaker = new Loudspeaker(this.#context);
    this.listening = new Listening(picture, canAct);
    this.pushToTalk = new PushToTalk(this.socket, this.loudspeaker, this.#context);
    effect(() => (this.socket.isUp ? this.#listen() : this.loudspeaker.forgetAll()));
    picture.privateCalls.subscribe((calls) => {
      const target = this.selected.value;
      if (target && 'callId' in target && !calls.some(({ id }) => id === target.callId))
        this.selected.value = undefined;
    });
    for (const gesture of ['pointerdown', 'click', 'keydown']) {
      document.addEventListener(gesture, () => void this.#context.resume(), { signal: this.#closing.signal });
    }
  }

  /** Whoever talks wants to hear the answer. */
  talk(target: TalkTarget, heldBy: string): void {
    const { relays, calls } = this.#picture;
    const callId = callToTalkIn(target, relays.value, calls.value);
    if (callId) this.listening.set(target, true);
    void this.pushToTalk.hold(target, callId, heldBy);
  }

  close(): void {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    clearTimeout(this.#retry);
    this.pushToTalk.close();
    this.socket.close();
    void this.#context.close();
  }

  #listen(): void {
    clearTimeout(this.#retry);
    if (this.socket.isUp) this.socket.send({ listen: this.listening.wanted.value });
  }

  #receive({ audio, burstEnded, floor, listening, listenRefused }: ConverseResponse): void {
    if (audio) this.loudspeaker.play(audio);
    if (burstEnded) this.loudspeaker.forget(burstEnded.id);
    if (floor) this.pushToTalk.receive(floor);
    if (!listening && !listenRefused) return;
    this.listenProblem.value = listenRefused?.message ?? '';
    clearTimeout(this.#retry);
    if (listenRefused) this.#retry = window.setTimeout(() => this.#listen(), LISTEN_AGAIN_MS);
  }
}
