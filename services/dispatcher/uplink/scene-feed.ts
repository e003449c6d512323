import { OtherScenes } from '../../../libs/api/monp/gateway/v1/bridge.js';
import type { Packet } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { Packer } from '../../../libs/uplink/packets.js';

/** The relay sees only whole messages, so each must cross a narrow link well within its patience. */
const PACKET_OCTETS = 2048;
const PACKETS_IN_FLIGHT = 4;

/** Tells a relay of the other scenes no faster than it takes them, so that commands and heartbeats get through. */
export class SceneFeed {
  readonly #send: (packet: Packet) => void;
  readonly #packer = new Packer(PACKET_OCTETS);
  /** The latest for each bridged group. */
  readonly #waiting = new Map<string, OtherScenes>();
  /** What is left of the one that is being sent. */
  #packets: Packet[] = [];
  #inFlight = 0;

  constructor(send: (packet: Packet) => void) {
    this.#send = send;
  }

  put(others: OtherScenes): void {
    this.#waiting.set(others.groupId, others);
    this.#flush();
  }

  onPacketTaken(): void {
    this.#inFlight = Math.max(0, this.#inFlight - 1);
    this.#flush();
  }

  #flush(): void {
    while (this.#inFlight < PACKETS_IN_FLIGHT) {
      const packet = this.#packets.shift() ?? this.#packNext();
      if (!packet) return;
      this.#inFlight++;
      this.#send(packet);
    }
  }

  #packNext(): Packet | undefined {
    const [others] = this.#waiting.values();
    if (!others) return undefined;
    this.#waiting.delete(others.groupId);
    this.#packets = this.#packer.pack(OtherScenes.encode(others).finish());
    return this.#packets.shift();
  }
}
