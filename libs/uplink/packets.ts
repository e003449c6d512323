/**
 * Compression that lasts as long as a link. Each text is deflated (RFC 1951) with what went before it as the
 * dictionary, so an ID costs its length only once. That is one long stream in effect, but it is synchronous, and an
 * idle link holds only the dictionary where zlib's own state would take 256 KiB.
 */
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Packet } from '../api/monp/gateway/v1/uplink.js';

const DICTIONARY_OCTETS = 16 * 1024;
/** Of one text, deflated or not. It is what gRPC allows a plain message. */
const MAX_TEXT_OCTETS = 4 * 2 ** 20;

class Dictionary {
  #octets = Buffer.alloc(0);

  get options(): { dictionary?: Buffer } {
    return this.#octets.length > 0 ? { dictionary: this.#octets } : {};
  }

  add(text: Uint8Array): void {
    const added = text.subarray(-DICTIONARY_OCTETS);
    const excess = Math.max(0, this.#octets.length + added.length - DICTIONARY_OCTETS);
    this.#octets = Buffer.concat([this.#octets.subarray(excess), added]);
  }
}

export class Packer {
  readonly #dictionary = new Dictionary();
  readonly #packetOctets: number;

  /** A text that deflates to more than `packetOctets` takes several packets. */
  constructor(packetOctets = MAX_TEXT_OCTETS) {
    this.#packetOctets = packetOctets;
  }

  pack(text: Uint8Array): Packet[] {
    const deflated = deflateRawSync(text, this.#dictionary.options);
    this.#dictionary.add(text);
    const packets: Packet[] = [];
    for (let start = 0; start < deflated.length; start += this.#packetOctets) {
      const end = start + this.#packetOctets;
      packets.push({ deflated: deflated.subarray(start, end), continues: end < deflated.length });
    }
    return packets;
  }
}

export class Unpacker {
  readonly #dictionary = new Dictionary();
  #pieces: Buffer[] = [];
  #octets = 0;

  /** Answers with the text that this packet completes, if any. Throws if that is too long, or not deflate. */
  unpack({ deflated, continues }: Packet): Buffer | undefined {
    if (deflated.length === 0) throw new RangeError('it is empty');
    this.#pieces.push(deflated);
    this.#octets += deflated.length;
    if (this.#octets > MAX_TEXT_OCTETS) throw new RangeError(`it is longer than ${MAX_TEXT_OCTETS} octets`);
    if (continues) return undefined;
    const whole = Buffer.concat(this.#pieces);
    this.#pieces = [];
    this.#octets = 0;
    const text = inflateRawSync(whole, { ...this.#dictionary.options, maxOutputLength: MAX_TEXT_OCTETS });
    this.#dictionary.add(text);
    return text;
  }
}
