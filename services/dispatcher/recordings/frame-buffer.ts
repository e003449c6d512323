import type { Speech } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { NO_DATA } from '../../../libs/media/frame.js';

/** A burst's frames back to back, with NO_DATA in the gaps. They are copied: a frame may be a view of a large message. */
export class FrameBuffer {
  #buffer = Buffer.alloc(0);
  #octets = 0;
  #length = 0;
  #frameCount = 0;

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#octets);
  }

  /** In frames, gaps included. */
  get length(): number {
    return this.#length;
  }

  /** Gaps left out. */
  get frameCount(): number {
    return this.#frameCount;
  }

  /** The speech must begin at `length` or later. */
  append({ position, frames }: Speech): void {
    const added = Buffer.concat([Buffer.alloc(position - this.#length, NO_DATA), ...frames]);
    const octets = this.#octets + added.length;
    if (octets > this.#buffer.length) this.#buffer = Buffer.concat([this.bytes], 2 * octets);
    added.copy(this.#buffer, this.#octets);
    this.#octets = octets;
    this.#length = position + frames.length;
    this.#frameCount += frames.length;
  }
}
