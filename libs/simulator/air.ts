import { type Service, wrap } from '../calls/carrier.js';
import type { Sender } from '../calls/machine.js';
import { encode } from '../monp/encode.js';
import type { CallControlMessage, Profile } from '../monp/messages.js';
import type { VirtualClock } from './clock.js';

const DELAY = 1;

export interface Listener {
  readonly address: string;
  hear(datagram: Uint8Array, sender: Sender): void;
}

/** One message on its way to one listener. `from` and `to` are addresses. */
export interface Delivery {
  message: CallControlMessage;
  from: string;
  to: string;
}

/** One channel. A message travels as octets and reaches everyone in range but its sender 1 ms later. */
export class Air {
  /** Asked once for each listener in range, when a message is sent. */
  drops: (delivery: Delivery) => boolean = (): boolean => false;

  readonly #clock: VirtualClock;
  readonly #listeners: Listener[] = [];
  #sets: string[][] | undefined;

  constructor(clock: VirtualClock) {
    this.#clock = clock;
  }

  attach(listener: Listener): void {
    this.#listeners.push(listener);
  }

  /** From now on two addresses are in range only if they share a set. One that is in two sets hears both. */
  partition(...sets: { address: string }[][]): void {
    this.#sets = sets.map((set) => set.map(({ address }) => address));
  }

  heal(): void {
    this.#sets = undefined;
  }

  /** With `unicastTo`, only the listener at that address hears the message. */
  transmit(
    message: CallControlMessage,
    profile: Profile,
    sender: Sender,
    { service = 'mcptt', unicastTo }: { service?: Service; unicastTo?: string } = {},
  ): void {
    const datagram = encode(wrap(message, service), profile);
    for (const listener of this.#listeners) {
      if (unicastTo !== undefined && listener.address !== unicastTo) continue;
      const delivery = { message, from: sender.address, to: listener.address };
      if (!this.#inRange(delivery) || this.drops(delivery)) continue;
      this.#clock.schedule(DELAY, () => listener.hear(datagram, sender));
    }
  }

  #inRange({ from, to }: Delivery): boolean {
    return from !== to && (this.#sets?.some((set) => set.includes(from) && set.includes(to)) ?? true);
  }
}
