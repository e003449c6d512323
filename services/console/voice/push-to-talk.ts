import type { FloorFeedback } from '../api/json.js';
import { Cell } from '../state/cell.js';
import { type Channel, causeOf, type Floor, microphoneAdvice, talkObstacle } from '../view/floor.js';
import { secondsOf } from '../view/format.js';
import type { Line } from './line.js';
import type { Loudspeaker } from './loudspeaker.js';
import { Microphone } from './microphone.js';
import { pcmOf } from './pcm.js';

/** People let go on their last syllable, and the microphone runs a little behind. */
const TAIL_MS = 250;
/** What is said before the grant waits for it: 1.5 s, of the 2 s that the dispatcher takes ahead of time. */
const MAX_EARLY_FRAMES = 75;
const BAD_NEWS_MS = 10_000;

interface Turn {
  talkId: string;
  channel: Channel;
  /** The key or pointer that is down; empty once it is up. */
  heldBy: string;
  /** The tail is over too. */
  spoken: boolean;
  early: Float32Array[];
}

/** The desk's one talk button. The microphone's sound leaves the page only between a grant and a release. */
export class PushToTalk {
  readonly floor = new Cell<(Floor & { channel: Channel }) | undefined>(undefined);
  readonly #line: Line;
  readonly #loudspeaker: Loudspeaker;
  readonly #microphone: Microphone;
  #turn: Turn | undefined;
  #presses = 0;
  /** Ends the tail of a turn, or clears the bad news after one. */
  #timer: number | undefined;

  constructor(line: Line, loudspeaker: Loudspeaker, context: AudioContext) {
    this.#line = line;
    this.#loudspeaker = loudspeaker;
    this.#microphone = new Microphone(context, {
      onFrame: (samples) => this.#speak(samples),
      onUnplugged: () => this.#fail('The microphone has gone. Plug it in, and press again.'),
    });
    line.status.follow((status) => status === 'lost' && this.#fail('The voice connection was lost.'));
  }

  /** `heldBy` names the key or pointer, for `letGo`. */
  async hold(channel: Channel, callId: string | undefined, heldBy: string): Promise<void> {
    clearTimeout(this.#timer);
    if (this.#turn?.channel.key === channel.key && !this.#turn.spoken) {
      this.#turn.heldBy = heldBy;
      return;
    }
    this.cancel();
    const turn: Turn = { talkId: `${++this.#presses}`, channel, heldBy, spoken: false, early: [] };
    this.#turn = turn;
    this.floor.value = { state: 'opening', channel };
    const obstacle = talkObstacle(this.#line.status.value, isSecureContext);
    if (obstacle || !callId) return this.#fail(obstacle || 'There is no call to talk in. Start one first.');
    const problem = await this.#microphone.open().catch(microphoneAdvice);
    if (turn !== this.#turn) return;
    if (problem) return this.#fail(problem);
    if (!this.#line.isUp) return this.#fail('Voice is still connecting. Press again.');
    this.#loudspeaker.stopReplay();
    this.floor.value = { state: 'asking', channel };
    this.#line.send({ press: { talkId: turn.talkId, relayId: channel.relayId, callId, queue: true, priority: 0 } });
  }

  letGo(heldBy: string): void {
    const turn = this.#turn;
    if (turn?.heldBy !== heldBy) return;
    turn.heldBy = '';
    if (this.#state === 'opening' || this.#state === 'queued') this.cancel();
    else {
      this.#timer = window.setTimeout(() => {
        turn.spoken = true;
        if (this.#state === 'granted') this.cancel();
      }, TAIL_MS);
    }
  }

  /** Gives the floor up at once. */
  cancel(): void {
    if (!this.#turn) return;
    clearTimeout(this.#timer);
    if (this.#state !== 'opening') this.#line.send({ release: {} });
    this.#turn = undefined;
    this.floor.value = undefined;
    this.#microphone.closeSoon();
  }

  receive(feedback: FloorFeedback): void {
    const turn = this.#turn;
    if (turn?.talkId !== feedback.talkId) return;
    if (feedback.state === 'STATE_GRANTED') this.#onGranted(turn, feedback);
    else if (feedback.state === 'STATE_QUEUED') this.#onQueued(turn, feedback);
    else if (feedback.state === 'STATE_RELEASED') this.cancel();
    else this.#fail(causeOf(feedback));
  }

  close(): void {
    this.cancel();
    this.#microphone.close();
  }

  get #state(): Floor['state'] | undefined {
    return this.floor.value?.state;
  }

  #onGranted(turn: Turn, { remaining }: FloorFeedback): void {
    if (remaining || this.#state === 'queued') this.#loudspeaker.cue('go');
    const secondsLeft = remaining === undefined ? undefined : secondsOf(remaining);
    this.floor.value = { state: 'granted', secondsLeft, channel: turn.channel };
    for (const samples of turn.early.splice(0)) this.#line.send({ audio: { pcm: pcmOf(samples) } });
    if (turn.spoken) this.cancel();
  }

  /** What was said so far would be out of place by the time that the turn comes. */
  #onQueued(turn: Turn, { queuePosition }: FloorFeedback): void {
    turn.early = [];
    if (!turn.heldBy) this.#fail('Somebody else is talking.');
    else {
      if (this.#state !== 'queued') this.#loudspeaker.cue('stop');
      this.floor.value = { state: 'queued', position: queuePosition, channel: turn.channel };
    }
  }

  #speak(samples: Float32Array): void {
    const turn = this.#turn;
    if (!turn || turn.spoken) return;
    if (this.#state === 'granted') this.#line.send({ audio: { pcm: pcmOf(samples) } });
    else if (this.#state === 'asking' && turn.early.push(samples) > MAX_EARLY_FRAMES) turn.early.shift();
  }

  #fail(why: string): void {
    const channel = this.#turn?.channel;
    if (!channel) return;
    const state = this.#state === 'granted' ? 'revoked' : 'denied';
    this.cancel();
    this.#loudspeaker.cue('stop');
    this.floor.value = { state, why, channel };
    this.#timer = window.setTimeout(() => {
      this.floor.value = undefined;
    }, BAD_NEWS_MS);
  }
}
