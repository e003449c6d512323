import { randomInt } from 'node:crypto';
import { BEST_MODE, FRAME_MS, FRAME_SAMPLES, type Frame, NO_DATA, typeOf } from '../media/frame.js';

/** Five minutes of speech. */
export const MAX_WAITING_FRAMES = 15_000;
/** Frames that come later than this follow a pause. Any sooner, and they are only late. */
const PAUSE_MS = 200;
/** A packet that is not full leaves when no frame has come for this long. */
const FILL_MS = 3 * FRAME_MS;

export interface OutgoingSpeech {
  marker: boolean;
  sequence: number;
  timestamp: number;
  frames: Frame[];
}

/** Lets frames out at the speed of speech, however they come in. */
export class Pacer {
  framesPerPacket = 1;
  readonly #transmit: (speech: OutgoingSpeech) => void;
  #waiting: Frame[] = [];
  #addedAt = 0;
  /** RFC 3550 5.1: both start at random. */
  #sequence = randomInt(2 ** 16);
  #timestamp = randomInt(2 ** 32);
  /** When the frame with that timestamp is due. */
  #due = performance.now();
  #running = false;
  #inSpurt = false;
  #whenDrained: (() => void) | undefined;
  #timeout: NodeJS.Timeout | undefined;

  constructor(transmit: (speech: OutgoingSpeech) => void) {
    this.#transmit = transmit;
  }

  get waiting(): number {
    return this.#waiting.length;
  }

  /** Answers how many of them there was room for. */
  add(frames: Frame[]): number {
    const taken = frames.slice(0, MAX_WAITING_FRAMES - this.#waiting.length);
    this.#addedAt = performance.now();
    if (this.#waiting.length === 0 && this.#addedAt - this.#due > PAUSE_MS) this.#skipTo(this.#addedAt);
    this.#waiting.push(...taken);
    this.#run();
    return taken.length;
  }

  /** Nothing leaves before `at`, a time of `performance.now()`. */
  start(at: number): void {
    this.#skipTo(at);
    this.#running = true;
    this.#run();
  }

  /** Keeps what waits. */
  pause(): void {
    this.#running = false;
    clearTimeout(this.#timeout);
  }

  /** Drops what waits. */
  stop(): void {
    this.pause();
    this.#waiting = [];
    this.#whenDrained = undefined;
  }

  /** Calls back once the last frame has been sent and has had its 20 ms. Undefined takes that back. */
  whenDrained(callback: (() => void) | undefined): void {
    this.#whenDrained = callback;
    this.#run();
  }

  /** The RTP clock runs on through a pause. */
  #skipTo(at: number): void {
    const frames = Math.max(0, Math.round((at - this.#due) / FRAME_MS));
    this.#timestamp = (this.#timestamp + frames * FRAME_SAMPLES) % 2 ** 32;
    this.#due = Math.max(this.#due, at);
    this.#inSpurt = false;
  }

  #run(): void {
    clearTimeout(this.#timeout);
    while (this.#running && this.#waiting.length > 0) {
      const isReady = this.#waiting.length >= this.framesPerPacket || this.#whenDrained;
      if (this.#sleepsUntil(isReady ? this.#due : Math.max(this.#due, this.#addedAt + FILL_MS))) return;
      this.#send(this.#waiting.splice(0, this.framesPerPacket));
    }
    const drained = this.#whenDrained;
    if (!drained || this.#waiting.length > 0 || (this.#running && this.#sleepsUntil(this.#due))) return;
    this.#whenDrained = undefined;
    drained();
  }

  #sleepsUntil(at: number): boolean {
    const ms = at - performance.now();
    if (ms > 0) this.#timeout = setTimeout(() => this.#run(), Math.ceil(ms));
    return ms > 0;
  }

  #send(frames: Frame[]): void {
    const timestamp = this.#timestamp;
    // RFC 4867 4.1: the marker is on a packet whose first frame starts a talk spurt.
    const marker = !this.#inSpurt && isSpeech(frames[0]);
    this.#inSpurt = isSpeech(frames.at(-1));
    this.#timestamp = (timestamp + frames.length * FRAME_SAMPLES) % 2 ** 32;
    this.#due += frames.length * FRAME_MS;
    // RFC 4867 4.3.2
    if (frames.every((frame) => frame.equals(NO_DATA))) return;
    this.#sequence = (this.#sequence + 1) % 2 ** 16;
    this.#transmit({ marker, sequence: this.#sequence, timestamp, frames });
  }
}

function isSpeech(frame: Frame = NO_DATA): boolean {
  return typeOf(frame.readUInt8(0)) <= BEST_MODE;
}
