import { type Carried, wrap } from '../calls/carrier.js';
import type { Sender } from '../calls/input.js';
import { encodeMcdata } from '../mcdata/codec.js';
import type { ShortData } from '../mcdata/messages.js';
import { encode } from '../monp/encode.js';
import type { CallControlMessage, Profile } from '../monp/messages.js';
import type { VirtualClock } from './clock.js';
import { type AirQuality, CLEAN_AIR } from './scenario.js';

const DELAY = 1;

export type Signal = CallControlMessage | ShortData;

export interface Listener {
  readonly address: string;
  hear(datagram: Uint8Array, sender: Sender): void;
}

/** One message on its way to one listener. `from` and `to` are addresses. */
export interface Delivery {
  message: Signal;
  from: string;
  to: string;
}

/** What became of one message. A listener in range that has no delay never hears it. */
export interface Transmission {
  message: Signal;
  from: string;
  listeners: { address: string; delays: number[] }[];
}

/** One channel. A message travels as octets, and in clean air reaches everyone in range but its sender 1 ms later. */
export class Air {
  /** Asked once for each listener in range, when a message is sent. */
  drops: (delivery: Delivery) => boolean = (): boolean => false;
  transmitted: (transmission: Transmission) => void = (): void => {};
  quality: AirQuality = CLEAN_AIR;

  readonly #clock: VirtualClock;
  readonly #random: () => number;
  readonly #listeners: Listener[] = [];
  #sets: string[][] | undefined;

  constructor(clock: VirtualClock, random: () => number) {
    this.#clock = clock;
    this.#random = random;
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
    message: Signal,
    profile: Profile,
    sender: Sender,
    { service = 'mcptt', unicastTo }: { service?: Carried['service']; unicastTo?: string } = {},
  ): void {
    const datagram = encode('messageId' in message ? encodeMcdata(message) : wrap(message, service), profile);
    const listeners: Transmission['listeners'] = [];
    for (const listener of this.#listeners) {
      if (unicastTo !== undefined && listener.address !== unicastTo) continue;
      const delivery = { message, from: sender.address, to: listener.address };
      if (!this.#inRange(delivery)) continue;
      const delays = this.drops(delivery) ? [] : this.#drawDelays();
      for (const delay of delays) this.#clock.schedule(delay, () => listener.hear(datagram, sender));
      listeners.push({ address: listener.address, delays });
    }
    this.transmitted({ message, from: sender.address, listeners });
  }

  /** Takes a packet that is not MONP to one address. Answers with its delays, or undefined if that is out of range. */
  carry(from: string, to: string, arrive: () => void): number[] | undefined {
    if (!this.#inRange({ from, to })) return undefined;
    const delays = this.#drawDelays();
    for (const delay of delays) this.#clock.schedule(delay, arrive);
    return delays;
  }

  /** One for each copy that arrives. Clean air draws no random number. */
  #drawDelays(): number[] {
    const { loss, duplication, jitterMs } = this.quality;
    const happens = (chance: number): boolean => chance > 0 && this.#random() < chance;
    const delay = (): number => DELAY + (jitterMs && Math.floor(this.#random() * (jitterMs + 1)));
    if (happens(loss)) return [];
    return happens(duplication) ? [delay(), delay()] : [delay()];
  }

  #inRange({ from, to }: Omit<Delivery, 'message'>): boolean {
    return from !== to && (this.#sets?.some((set) => set.includes(from) && set.includes(to)) ?? true);
  }
}
