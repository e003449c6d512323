import { randomUUID } from 'node:crypto';
import { Burst } from '../../api/monp/gateway/v1/voice.js';
import { FRAME_SAMPLES, type PlacedFrame, runsOf } from '../../media/frame.js';
import type { BurstReporter } from './burst-reporter.js';

/** Five minutes, which is as long as a burst may be. */
const BURST_FRAMES = 15_000;

/** The present burst. `start` is the position in the whole speech at which it began. */
interface Part {
  id: string;
  startedAt: Date;
  start: number;
}

/** Passes on what one user says while holding the floor, as a burst from its first frame. Very long speech becomes several. */
export class BurstWriter {
  readonly #reporter: BurstReporter;
  #label: Burst;
  #part: Part | undefined;

  constructor(reporter: BurstReporter, label: Partial<Burst>) {
    this.#reporter = reporter;
    this.#label = { ...Burst.create(), ...label };
  }

  get talker(): string {
    return this.#label.talker;
  }

  /** The talker has been named, or the call has merged or changed its type. */
  relabel(changes: Partial<Burst>): void {
    this.#label = { ...this.#label, ...changes };
    if (this.#part) this.#reporter.relabel(this.#burstOf(this.#part));
  }

  add(frames: PlacedFrame[]): void {
    const [first] = frames;
    if (!first) return;
    const { id, start } = this.#part ?? this.#begin(first.position);
    const fitting = frames.filter(({ position }) => position - start < BURST_FRAMES);
    for (const run of runsOf(fitting)) this.#reporter.speech(id, { ...run, position: run.position - start });
    if (fitting.length === frames.length) return;
    this.end();
    this.add(frames.slice(fitting.length));
  }

  end(): void {
    if (this.#part) this.#reporter.end(this.#part.id);
    this.#part = undefined;
  }

  #begin(start: number): Part {
    this.#part = { id: randomUUID(), startedAt: this.#reporter.now, start };
    this.#reporter.begin(this.#burstOf(this.#part));
    return this.#part;
  }

  #burstOf({ id, startedAt, start }: Part): Burst {
    return { ...this.#label, id, startedAt, rtpTimestamp: (this.#label.rtpTimestamp + start * FRAME_SAMPLES) >>> 0 };
  }
}
