import type { Client } from '../api/client.js';
import type { ConverseResponse } from '../api/json.js';
import { Cell } from '../state/cell.js';
import type { Picture } from '../state/picture.js';
import { type Channel, callToTalkIn } from '../view/floor.js';
import { Hearing } from './hearing.js';
import { Line } from './line.js';
import { Loudspeaker } from './loudspeaker.js';
import { SAMPLE_RATE } from './pcm.js';
import { PushToTalk } from './push-to-talk.js';

const LISTEN_AGAIN_MS = 3000;

/** One desk's listening and talking. */
export class Voice {
  readonly line: Line;
  readonly loudspeaker: Loudspeaker;
  readonly hearing: Hearing;
  readonly pushToTalk: PushToTalk;
  /** Where Space talks. */
  readonly selected = new Cell<Channel | undefined>(undefined);
  /** Why the dispatcher does not play what was last asked for; empty if it does. */
  readonly listenProblem = new Cell('');
  readonly #picture: Picture;
  /** At the speech's own rate, so that its pieces join exactly and the browser does all the resampling. */
  readonly #context = new AudioContext({ sampleRate: SAMPLE_RATE });
  readonly #closing = new AbortController();
  #retry: number | undefined;

  constructor(client: Client, picture: Picture, canAct: boolean) {
    this.#picture = picture;
    this.line = new Line(client, (message) => this.#receive(message));
    this.loudspeaker = new Loudspeaker(this.#context);
    this.hearing = new Hearing(picture, canAct);
    this.pushToTalk = new PushToTalk(this.line, this.loudspeaker, this.#context);
    this.hearing.wanted.follow(() => this.#listen());
    this.line.status.follow(() => (this.line.isUp ? this.#listen() : this.loudspeaker.forgetAll()));
    picture.privateCalls.follow((calls) => {
      const channel = this.selected.value;
      if (channel && 'callId' in channel && !calls.some(({ id }) => id === channel.callId))
        this.selected.value = undefined;
    });
    for (const gesture of ['pointerdown', 'click', 'keydown']) {
      document.addEventListener(gesture, () => void this.#context.resume(), { signal: this.#closing.signal });
    }
  }

  /** Whoever talks wants to hear the answer. */
  talk(channel: Channel, heldBy: string): void {
    const { relays, calls } = this.#picture;
    const callId = callToTalkIn(channel, relays.value, calls.value);
    if (callId) this.hearing.set(channel, true);
    void this.pushToTalk.hold(channel, callId, heldBy);
  }

  close(): void {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    clearTimeout(this.#retry);
    this.pushToTalk.close();
    this.line.close();
    void this.#context.close();
  }

  #listen(): void {
    clearTimeout(this.#retry);
    if (this.line.isUp) this.line.send({ listen: this.hearing.wanted.value });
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
