/** Puts one talker's packets in order, and gives each frame its place in the burst. It reads no clock. */
import { FRAME_MS, FRAME_SAMPLES, type Frame, type PlacedFrame } from './frame.js';

export interface SpeechPacket {
  sequence: number;
  timestamp: number;
  frames: Frame[];
}

interface Arrival extends SpeechPacket {
  at: number;
}

const DEFAULT_WAIT_MS = 60;
const MAX_HELD_PACKETS = 16;
/** A packet further back than this is not late: its sender has begun to count anew (RFC 3550 A.1). */
const MAX_MISORDER = 100;
/** A timestamp that departs further than this from the time of arrival has jumped, and is not believed. */
const MAX_SKEW_FRAMES = 100;

/**
 * A packet that comes in its turn passes at once. One that overtakes is held for `waitMs`, and then the missing ones
 * are given up. Smoothing is left to whoever plays the frames. Use one buffer for each talk burst.
 */
export class JitterBuffer {
  readonly counts = { lost: 0, discarded: 0 };
  readonly #waitMs: number;
  /** In order of sequence. */
  #held: Arrival[] = [];
  #last?: Arrival & { position: number };
  #nextPosition = 0;

  constructor(waitMs = DEFAULT_WAIT_MS) {
    this.#waitMs = waitMs;
  }

  /** When to call `expire`; undefined while nothing is held. */
  get deadline(): number | undefined {
    return this.#held.length === 0 ? undefined : Math.min(...this.#held.map(({ at }) => at)) + this.#waitMs;
  }

  /** Each of these three returns the frames that are now due, at positions that only ever rise. */
  push(packet: SpeechPacket, now: number): PlacedFrame[] {
    const arrival = { at: now, ...packet };
    const lead = this.#leadOf(arrival);
    if (lead < -MAX_MISORDER) return [...this.flush(), ...this.#place(arrival)];
    if (lead < 0 || this.#held.some(({ sequence }) => sequence === packet.sequence)) this.counts.discarded++;
    else this.#held = [...this.#held, arrival].sort((a, b) => this.#leadOf(a) - this.#leadOf(b));
    return this.expire(now);
  }

  expire(now: number): PlacedFrame[] {
    const placed: PlacedFrame[] = [];
    for (let next = this.#held[0]; next; next = this.#held[0]) {
      const missing = this.#leadOf(next);
      if (missing > 0 && this.#held.length <= MAX_HELD_PACKETS && now < (this.deadline ?? now)) break;
      this.counts.lost += missing;
      this.#held.shift();
      placed.push(...this.#place(next));
    }
    return placed;
  }

  /** The burst is over. */
  flush(): PlacedFrame[] {
    return this.expire(Number.POSITIVE_INFINITY);
  }

  /** How far a packet is ahead of the one whose turn it is, in 16-bit serial arithmetic. */
  #leadOf({ sequence }: SpeechPacket): number {
    return this.#last ? ((sequence - this.#last.sequence - 1) << 16) >> 16 : 0;
  }

  #place(arrival: Arrival): PlacedFrame[] {
    const position = this.#positionOf(arrival);
    // RFC 4867 3.7.1: a packet may repeat earlier frames.
    const fresh = arrival.frames
      .map((frame, index) => ({ position: position + index, frame }))
      .filter((placed) => placed.position >= this.#nextPosition);
    this.#last = { position, ...arrival };
    this.#nextPosition = Math.max(this.#nextPosition, position + arrival.frames.length);
    return fresh;
  }

  #positionOf({ timestamp, at }: Arrival): number {
    if (!this.#last) return 0;
    const stamped = Math.round(((timestamp - this.#last.timestamp) | 0) / FRAME_SAMPLES);
    const elapsed = Math.round((at - this.#last.at) / FRAME_MS);
    if (stamped >= -MAX_SKEW_FRAMES && stamped <= elapsed + MAX_SKEW_FRAMES) return this.#last.position + stamped;
    return Math.max(this.#nextPosition, this.#last.position + elapsed);
  }
}
