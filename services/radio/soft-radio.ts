import { EventEmitter } from 'node:events';
import { Air, type Datagram } from '../../libs/air/air.js';
import type { CallEvent } from '../../libs/calls/events.js';
import type { Refusal } from '../../libs/calls/machine.js';
import { HANDSET, type HandsetStates } from '../../libs/calls/roles.js';
import { type GroupOptions, type GroupSettings, groupSettings } from '../../libs/calls/settings.js';
import { type Action, Station, type Transition } from '../../libs/calls/station.js';
import type { Logger } from '../../libs/logging/logger.js';
import { decode } from '../../libs/monp/decode.js';
import { encode } from '../../libs/monp/encode.js';
import type { CallControlMessage } from '../../libs/monp/messages.js';

export interface SoftRadioOptions extends GroupOptions {
  port: number;
  /** Lets several radios share one IP address. 0 picks a free port. */
  ownPort?: number;
}

type WithoutGroup<A> = A extends unknown ? Omit<A, 'groupId'> : never;

/** A handset on one group, on real sockets and the real clock. It stores nothing. */
export class SoftRadio extends EventEmitter<{ event: [CallEvent]; heard: [CallControlMessage] }> {
  readonly settings: GroupSettings;
  readonly station: Station<HandsetStates>;
  /** Out of range, the radio carries on alone: it neither hears nor is heard. */
  inRange = true;
  readonly #air: Air;
  readonly #timers = new Map<string, NodeJS.Timeout>();

  constructor({ port, ownPort, ...group }: SoftRadioOptions, log: Logger) {
    super();
    this.settings = groupSettings(group);
    this.station = new Station(HANDSET, [this.settings], Math.random);
    this.#air = new Air({ address: group.address, port, ownPort, groupAddresses: [group.groupAddress], log });
  }

  async open(): Promise<void> {
    await this.#air.open();
    this.#air.listen((datagram) => this.#onDatagram(datagram));
  }

  act(action: WithoutGroup<Action>): Refusal | undefined {
    const scoped = { ...action, groupId: this.settings.groupId };
    const transition = this.station.act(scoped, Date.now());
    this.#apply(transition);
    return transition.refusal;
  }

  async close(): Promise<void> {
    for (const timer of this.#timers.values()) clearTimeout(timer);
    this.#timers.clear();
    await this.#air.close();
  }

  #onDatagram({ bytes, source }: Datagram): void {
    const decoded = decode(bytes, this.settings.profile);
    if (!this.inRange || !decoded.ok || !('groupId' in decoded.message)) return;
    const transition = this.station.receive(decoded.message, { address: source, isRelay: false }, Date.now());
    this.emit('heard', decoded.message);
    if (transition) this.#apply(transition);
  }

  #apply({ kind, groupId, subject, key, effects }: Transition<HandsetStates>): void {
    const { profile, groupAddress } = this.settings;
    for (const effect of effects) {
      if (effect.type === 'send' && this.inRange) void this.#air.send(encode(effect.message, profile), groupAddress);
      if (effect.type !== 'startTimer' && effect.type !== 'stopTimer') continue;
      const name = `${key}${effect.timer}`;
      clearTimeout(this.#timers.get(name));
      this.#timers.delete(name);
      if (effect.type === 'stopTimer') continue;
      const expire = (): void => {
        this.#timers.delete(name);
        this.#apply(this.station.expire({ kind, groupId, subject }, effect.timer, Date.now()));
      };
      this.#timers.set(name, setTimeout(expire, effect.ms));
    }
    // Last, because a listener may act on the radio.
    for (const effect of effects) if (effect.type === 'event') this.emit('event', effect.event);
  }
}
