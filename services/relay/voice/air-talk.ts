import { FloorFeedback, type FloorFeedback_Cause } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { Speech, TalkPress } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import type { DenyCause, FloorEvent, RevokeCause } from '../../../libs/floor/state.js';
import { BEST_MODE, FRAME_MS, isFrame, NO_DATA, type PlacedFrame, withoutGaps } from '../../../libs/media/frame.js';
import type { BurstWriter } from '../../../libs/site/voice/burst-writer.js';
import type { Talk } from '../../../libs/site/voice/talks.js';
import type { MediaSession } from '../../../libs/speech/session.js';

/** Three seconds: speech may come two ahead of time, and be held up for one. */
const MAX_BACKLOG = 150;
/** Comfort noise comes every eighth frame. */
const COMFORT_GAP = 8;

const CAUSES: Record<DenyCause | RevokeCause, FloorFeedback_Cause> = {
  busy: 'CAUSE_BUSY',
  queueFull: 'CAUSE_QUEUE_FULL',
  receiveOnly: 'CAUSE_RECEIVE_ONLY',
  noAnswer: 'CAUSE_NO_ANSWER',
  callEnded: 'CAUSE_NO_CALL',
  noMedia: 'CAUSE_NO_MEDIA',
  noKey: 'CAUSE_KEY_MISSING',
  preempted: 'CAUSE_PREEMPTED',
  timeLimit: 'CAUSE_TIME_LIMIT',
  collision: 'CAUSE_COLLISION',
  // Whatever else a radio gives as its reason, it keeps the floor.
  internalError: 'CAUSE_BUSY',
  onlyParticipant: 'CAUSE_BUSY',
  retryAfter: 'CAUSE_BUSY',
  noResources: 'CAUSE_BUSY',
  notAccepted: 'CAUSE_BUSY',
  other: 'CAUSE_BUSY',
};

/** Puts one talk of the control room's on air: it asks for the floor, and paces the speech. */
export class AirTalk implements Talk {
  readonly press: TalkPress;
  /** What has gone on air, as the control room will hear and record it. */
  readonly echo: BurstWriter;
  readonly #session: MediaSession;
  readonly #tell: (feedback: FloorFeedback) => void;
  #stage: 'waiting' | 'asking' | 'granted' | 'over' = 'waiting';
  #isReleased = false;
  /** The frames in the session's backlog, and those that have left it since the last echo. */
  #unechoed: PlacedFrame[] = [];
  #next: number | undefined;
  #echoing: NodeJS.Timeout | undefined;

  constructor(press: TalkPress, session: MediaSession, echo: BurstWriter, tell: (feedback: FloorFeedback) => void) {
    this.press = press;
    this.echo = echo;
    this.#session = session;
    this.#tell = tell;
  }

  get isGranted(): boolean {
    return this.#stage === 'granted';
  }

  get isReleased(): boolean {
    return this.#isReleased;
  }

  get isOver(): boolean {
    return this.#stage === 'over';
  }

  /** `limit` is the control room's priority, which a user at another scene does not inherit. */
  ask(limit: number): void {
    const { priority, origin, queue } = this.press;
    this.#stage = 'asking';
    this.#session.press(Math.min(priority || (origin ? 0 : limit), limit), { queue, userId: origin?.userId });
  }

  speak({ position, frames }: Speech): boolean {
    const gap = position - (this.#next ?? position);
    const { backlog } = this.#session;
    // With nothing left to send, a long gap has passed already, and holding its time again would only add delay.
    const pause = backlog > 0 || gap < COMFORT_GAP ? gap : 0;
    const fits = gap >= 0 && backlog + pause + frames.length <= MAX_BACKLOG;
    if (!this.isGranted || this.#isReleased || !fits || !frames.every(isFrame)) return false;
    const start = position - pause;
    const paced = withoutGaps(
      frames.map((frame, index) => ({ position: position + index, frame })),
      start,
    );
    this.#next = position + frames.length;
    this.#unechoed.push(...paced.map((frame, index) => ({ position: start + index, frame })));
    this.#session.send(paced);
    this.#echoSent();
    return true;
  }

  release(): void {
    this.#isReleased = true;
    if (this.#stage === 'waiting') this.#end({ state: 'STATE_RELEASED' });
    else if (!this.isOver) this.#session.release();
  }

  cancel(): void {
    this.#echoSent();
    this.#unechoed = [];
    if (this.#stage === 'waiting') this.release();
    else if (!this.isOver) this.#session.cancel();
  }

  onFloor(event: FloorEvent): void {
    switch (event.type) {
      case 'queued':
        // Also after a grant, if the call has merged with one in which somebody else talks.
        this.#stage = 'asking';
        this.#say({ state: 'STATE_QUEUED', queuePosition: event.position ?? 0 });
        break;
      case 'granted':
        this.#stage = 'granted';
        this.#echoing ??= setInterval(() => this.#echoSent(), FRAME_MS);
        this.#say({ state: 'STATE_GRANTED', modes: this.#modes });
        break;
      case 'warning': {
        const remaining = { seconds: Math.floor(event.remainingMs / 1000), nanos: (event.remainingMs % 1000) * 1e6 };
        this.#say({ state: 'STATE_GRANTED', modes: this.#modes, remaining });
        break;
      }
      case 'denied':
      case 'revoked':
        this.#end({ state: this.isGranted ? 'STATE_REVOKED' : 'STATE_DENIED', cause: CAUSES[event.cause] });
        break;
      case 'released':
        this.#echoSent();
        this.#end({ state: 'STATE_RELEASED' });
    }
  }

  /** Of a restricted mode set, the session tells only the best. */
  get #modes(): number[] {
    const { bestMode } = this.#session;
    return bestMode === BEST_MODE ? [] : [bestMode];
  }

  #echoSent(): void {
    const sent = this.#unechoed.splice(0, this.#unechoed.length - this.#session.backlog);
    this.echo.add(sent.filter(({ frame }) => !frame.equals(NO_DATA)));
  }

  #end(feedback: Partial<FloorFeedback>): void {
    this.#stage = 'over';
    this.#unechoed = [];
    clearInterval(this.#echoing);
    this.echo.end();
    this.#say(feedback);
  }

  #say(feedback: Partial<FloorFeedback>): void {
    this.#tell({ ...FloorFeedback.create(), talkId: this.press.talkId, ...feedback });
  }
}
