import { randomUUID } from 'node:crypto';
import type { EventEmitter } from 'node:events';
import type { Talker } from '../floor/state.js';
import type { PlacedFrame } from '../media/frame.js';
import { JitterBuffer } from '../media/jitter-buffer.js';
import type { IncomingSpeech } from './packets.js';

/** Beyond this, the oldest is ended. */
const MAX_BURSTS = 4;
/** A talker's last packets can come after the message that ends its turn. */
const LINGER_MS = 150;

/** One user's speech from taking the floor to leaving it. Every event of a burst has this same object. */
export interface Burst {
  readonly id: string;
  readonly ssrc: number;
  /** The RTP timestamp of position 0. */
  readonly rtpTimestamp: number;
  /** The talker's user ID, once it is known. */
  talker?: string;
  /** Milliseconds since 1970. */
  readonly startedAt: number;
}

export interface BurstEvents {
  burstStarted: [Burst];
  /** The talker was not known when the burst started, and now is. */
  burstNamed: [Burst];
  /** In order. A position that is left out was lost, or fell in a pause. */
  frames: [Burst, PlacedFrame[]];
  burstEnded: [Burst, counts: JitterBuffer['counts']];
}

interface Reception {
  burst: Burst;
  buffer: JitterBuffer;
  /** The talker has left the floor. */
  over: boolean;
  endsAt: number;
  timeout?: NodeJS.Timeout;
}

/** Gathers received speech into talk bursts. */
export class Bursts {
  readonly #events: Pick<EventEmitter<BurstEvents>, 'emit'>;
  /** By SSRC, oldest first. */
  readonly #receptions = new Map<number, Reception>();
  #talker: Talker | undefined;

  constructor(events: Pick<EventEmitter<BurstEvents>, 'emit'>) {
    this.#events = events;
  }

  knows(ssrc: number | undefined): boolean {
    return ssrc !== undefined && (this.#talker?.ssrc === ssrc || this.#receptions.has(ssrc));
  }

  /** The burst ends by itself if nothing follows for `silenceMs`. */
  add({ ssrc, userId }: Talker, packet: Omit<IncomingSpeech, 'ssrc'>, silenceMs: number): void {
    const earlier = this.#receptions.get(ssrc);
    // The talker has pressed again, and its speech has overtaken the message that says so.
    if (earlier?.over && packet.marker) this.#end(earlier);
    const reception = this.#receptions.get(ssrc) ?? this.#begin(ssrc, userId, packet.timestamp);
    const now = performance.now();
    if (!reception.over) reception.endsAt = now + silenceMs;
    this.#deliver(reception, reception.buffer.push(packet, now));
  }

  /** Takes floor control's word for who talks now. */
  follow(talker: Talker | undefined): void {
    this.#talker = talker;
    for (const reception of [...this.#receptions.values()]) {
      const { burst, over } = reception;
      if (burst.ssrc !== talker?.ssrc) {
        reception.over = true;
        reception.endsAt = Math.min(reception.endsAt, performance.now() + LINGER_MS);
        this.#deliver(reception, []);
      } else if (over) this.#end(reception);
      else if (burst.talker === undefined && talker.userId !== undefined) {
        burst.talker = talker.userId;
        this.#events.emit('burstNamed', burst);
      }
    }
  }

  endAll(): void {
    for (const reception of [...this.#receptions.values()]) this.#end(reception);
  }

  #begin(ssrc: number, talker: string | undefined, rtpTimestamp: number): Reception {
    const [oldest] = this.#receptions.values();
    if (oldest && this.#receptions.size >= MAX_BURSTS) this.#end(oldest);
    const burst = { id: randomUUID(), ssrc, rtpTimestamp, talker, startedAt: Date.now() };
    const reception = { burst, buffer: new JitterBuffer(), over: false, endsAt: 0 };
    this.#receptions.set(ssrc, reception);
    this.#events.emit('burstStarted', burst);
    return reception;
  }

  #deliver(reception: Reception, frames: PlacedFrame[]): void {
    const { burst, buffer, endsAt } = reception;
    // A listener may have closed the session.
    if (this.#receptions.get(burst.ssrc) !== reception) return;
    const wakeAt = Math.min(buffer.deadline ?? endsAt, endsAt);
    const wake = (): void => (wakeAt < endsAt ? this.#deliver(reception, buffer.expire(wakeAt)) : this.#end(reception));
    clearTimeout(reception.timeout);
    reception.timeout = setTimeout(wake, Math.max(0, wakeAt - performance.now()));
    if (frames.length > 0) this.#events.emit('frames', burst, frames);
  }

  #end(reception: Reception): void {
    const { burst, buffer } = reception;
    clearTimeout(reception.timeout);
    if (!this.#receptions.delete(burst.ssrc)) return;
    const frames = buffer.flush();
    if (frames.length > 0) this.#events.emit('frames', burst, frames);
    this.#events.emit('burstEnded', burst, buffer.counts);
  }
}
