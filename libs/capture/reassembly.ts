import { type Frame, NANOSECONDS_PER_SECOND } from './frame.js';
import type { IpPacket } from './ip.js';

const MAX_PAYLOAD_OCTETS = 65_535;
/** At 128 KiB each. Past it, the oldest is given up. */
export const MAX_FRAGMENT_SETS = 256;
/** RFC 8200 clause 4.5, by the capture's clock. */
const TIME_LIMIT = 60n * NANOSECONDS_PER_SECOND;

export type FrameLabel = Pick<Frame, 'number' | 'time' | 'cut'>;

export interface Reassembled {
  /** That of the latest fragment; `cut` if any was. */
  frame: FrameLabel;
  /** If incomplete, its payload ends at the first gap. */
  packet: IpPacket;
  fragments: number;
  complete: boolean;
}

class FragmentSet {
  readonly #data = Buffer.alloc(MAX_PAYLOAD_OCTETS);
  /** One flag for each octet, and one more that is never set. */
  readonly #received = Buffer.alloc(MAX_PAYLOAD_OCTETS + 1);
  readonly began: bigint | undefined;
  #head: IpPacket;
  #frame: FrameLabel;
  #length: number | undefined;
  #fragments = 0;
  /** The set outlives its datagram, because a capture on several interfaces has each fragment more than once. */
  delivered = false;

  constructor(frame: FrameLabel, packet: IpPacket) {
    this.began = frame.time;
    this.#frame = frame;
    this.#head = packet;
  }

  /** Other content at the same place means that the ID now names another datagram. */
  agreesWith(payload: Buffer, offset: number): boolean {
    return payload.every(
      (octet, index) => !(this.delivered || this.#received[offset + index]) || this.#data[offset + index] === octet,
    );
  }

  /** Returns the datagram if this fragment completes it. */
  add({ number, time, cut }: FrameLabel, packet: IpPacket, offset: number, last: boolean): Reassembled | undefined {
    if (!this.#received[offset]) this.#fragments++;
    this.#received.fill(1, offset, offset + packet.payload.copy(this.#data, offset));
    this.#frame = { number, time, cut: cut || this.#frame.cut };
    if (offset === 0) this.#head = packet;
    if (last) this.#length = offset + packet.length;
    const result = this.soFar();
    if (!result.complete) return undefined;
    this.delivered = true;
    this.#received.fill(0);
    this.#fragments = 0;
    return result;
  }

  soFar(): Reassembled {
    const length = this.#length ?? Number.POSITIVE_INFINITY;
    const payload = this.#data.subarray(0, Math.min(this.#received.indexOf(0), length));
    const packet = { ...this.#head, payload, length, fragment: undefined };
    return { frame: this.#frame, packet, fragments: this.#fragments, complete: payload.length === length };
  }
}

/** Joins IP fragments that come in any order. Each set comes out, complete or not. */
export class Reassembly {
  /** Oldest first. */
  readonly #sets = new Map<string, FragmentSet>();

  *add(frame: Frame, packet: IpPacket, { id, offset, last }: Required<IpPacket>['fragment']): Generator<Reassembled> {
    const key = `${frame.interfaceId} ${packet.source} ${packet.destination} ${id}`;
    if (this.#sets.get(key)?.agreesWith(packet.payload, offset) === false) yield* this.#giveUp(key);
    if (!this.#sets.has(key) && this.#sets.size === MAX_FRAGMENT_SETS) {
      const entries = [...this.#sets];
      const [spare] = entries.find(([, set]) => set.delivered) ?? entries[0] ?? [key];
      yield* this.#giveUp(spare);
    }
    const set = this.#sets.get(key) ?? new FragmentSet(frame, packet);
    this.#sets.set(key, set);
    const whole = set.add(frame, packet, offset, last);
    if (whole) yield whole;
  }

  /** Gives up the sets that have waited too long. */
  *expire(now: bigint): Generator<Reassembled> {
    for (const [key, { began }] of this.#sets) {
      if (began === undefined || now - began <= TIME_LIMIT) return;
      yield* this.#giveUp(key);
    }
  }

  *finish(): Generator<Reassembled> {
    for (const key of this.#sets.keys()) yield* this.#giveUp(key);
  }

  *#giveUp(key: string): Generator<Reassembled> {
    const set = this.#sets.get(key);
    this.#sets.delete(key);
    if (set && !set.delivered) yield set.soFar();
  }
}
