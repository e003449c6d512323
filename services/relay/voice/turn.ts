import { randomUUID } from 'node:crypto';
import { Burst } from '../../../libs/api/monp/gateway/v1/voice.js';
import { FRAME_SAMPLES, type PlacedFrame, runsOf } from '../../../libs/media/frame.js';
import type { Traffic } from './traffic.js';

/** Five minutes, which is as long as a burst may be. */
const BURST_FRAMES = 15_000;

/** The present burst of a turn. `start` is the turn's position at which it began. */
interface Part {
  id: string;
  startedAt: Date;
  start: number;
}

/** One user's turn on the floor, passed on as a burst from its first frame. A very long one becomes several. */
export class Turn {
  readonly #traffic: Traffic;
  #label: Burst;
  #part: Part | undefined;

  constructor(traffic: Traffic, label: Partial<Burst>) {
    this.#traffic = traffic;
    this.#label = { ...Burst.create(), ...label };
  }

  get talker(): string {
    return this.#label.talker;
  }

  /** The talker has been named, or the call has merged or changed its type. */
  relabel(changes: Partial<Burst>): void {
    this.#label = { ...this.#label, ...changes };
    if (this.#part) this.#traffic.relabel(this.#burstOf(this.#part));
  }

  add(frames: PlacedFrame[]): void {
    const [first] = frames;
    if (!first) return;
    const { id, start } = this.#part ?? this.#begin(first.position);
    const fitting = frames.filter(({ position }) => position - start < BURST_FRAMES);
    for (const run of runsOf(fitting)) this.#traffic.speech(id, { ...run, position: run.position - start });
    if (fitting.length === frames.length) return;
    this.end();
    this.add(frames.slice(fitting.length));
  }

  end(): void {
    if (this.#part) this.#traffic.end(this.#part.id);
    this.#part = undefined;
  }

  #begin(start: number): Part {
    this.#part = { id: randomUUID(), startedAt: this.#traffic.now, start };
    this.#traffic.begin(this.#burstOf(this.#part));
    return this.#part;
  }

  #burstOf({ id, startedAt, start }: Part): Burst {
    return { ...this.#label, id, startedAt, rtpTimestamp: (this.#label.rtpTimestamp + start * FRAME_SAMPLES) >>> 0 };
  }
}
