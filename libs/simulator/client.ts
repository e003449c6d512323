import { unwrap } from '../calls/carrier.js';
import type { CallEvent } from '../calls/events.js';
import type { Received, Sender } from '../calls/input.js';
import type { Effect, FloorRole, Refusal } from '../calls/machine.js';
import type { Peer } from '../calls/private/state.js';
import type { GroupScopedAction, PrivateAction } from '../calls/routing.js';
import type { GroupSettings } from '../calls/settings.js';
import { type Kind, keyOfMachine, type States, type Station, type Transition } from '../calls/station.js';
import type { Timer } from '../calls/timers.js';
import { HandsetMessaging } from '../mcdata/handset.js';
import type { ShortData } from '../mcdata/messages.js';
import { decode } from '../monp/decode.js';
import type { CallControlMessage } from '../monp/messages.js';
import type { Air, Listener } from './air.js';
import type { ScheduledTask, VirtualClock } from './clock.js';

/** What the clients of one world share. */
export interface Environment {
  clock: VirtualClock;
  air: Air;
  random: () => number;
}

export interface ClientOptions {
  settings: GroupSettings;
  isRelay: boolean;
  /** What this client's clock reads when the world begins, in milliseconds since 1970. */
  epoch: number;
}

interface Media {
  sdp: string;
  role: FloorRole;
}

/** A station on one group, with its effects carried out and recorded. `at` is the world's time, not the client's. */
export class Client<S extends States> implements Listener, Sender {
  readonly station: Station<S>;
  readonly settings: GroupSettings;
  readonly address: string;
  readonly isRelay: boolean;
  readonly shortData: HandsetMessaging;

  /** Everything sent, whether or not anybody heard it. */
  readonly sent: { at: number; message: CallControlMessage; packetPriority: number }[] = [];
  readonly reported: { at: number; event: CallEvent }[] = [];
  /** The messages and reports of MCData that its user is shown, and the copies that it sends. */
  readonly shown: { at: number; message: ShortData }[] = [];
  readonly sentShortData: { at: number; message: ShortData }[] = [];
  /** Called after each step, once its effects have been carried out. */
  readonly observers: ((transition: Transition<S>, heard?: Received<CallControlMessage>) => void)[] = [];

  readonly #clock: VirtualClock;
  readonly #air: Air;
  readonly #epoch: number;
  /** By the key of their machine. */
  readonly #timers = new Map<string, Map<Timer, ScheduledTask>>();
  readonly #media = new Map<string, Media>();

  constructor({ clock, air, random }: Environment, station: Station<S>, { settings, isRelay, epoch }: ClientOptions) {
    this.station = station;
    this.settings = settings;
    this.address = settings.address;
    this.isRelay = isRelay;
    this.#clock = clock;
    this.#air = air;
    this.#epoch = epoch;
    this.shortData = new HandsetMessaging(settings, {
      now: () => this.now,
      random,
      after: (ms, run) => clock.schedule(ms, run),
      transmit: (message, to): void => {
        this.sentShortData.push({ at: clock.now, message });
        const unicastTo = to === settings.groupAddress ? undefined : to;
        air.transmit(message, settings.profile, { address: this.address, isRelay }, { unicastTo });
      },
    });
    air.attach(this);
  }

  /** What another client needs to call this one. */
  get asPeer(): Peer {
    const { userId, address, profile, service } = this.settings;
    return { userId, address, profile, service };
  }

  /** The media of the group call. */
  get media(): Media | undefined {
    return this.mediaOf('group');
  }

  stateOf<K extends Kind>(kind: K, subject = ''): S[K] {
    return this.station.stateOf(kind, this.#groupOf(kind), subject);
  }

  mediaOf(kind: Kind, subject = ''): Media | undefined {
    return this.#media.get(keyOfMachine({ kind, groupId: this.#groupOf(kind), subject }));
  }

  /** The milliseconds left on each running timer of one machine. */
  timersOf(kind: Kind, subject = ''): Partial<Record<Timer, number>> {
    const running = this.#timers.get(keyOfMachine({ kind, groupId: this.#groupOf(kind), subject })) ?? [];
    return Object.fromEntries([...running].map(([timer, { at }]) => [timer, at - this.#clock.now]));
  }

  act(action: GroupScopedAction | PrivateAction): Refusal | undefined {
    const scoped = { ...action, groupId: this.settings.groupId };
    const transition = this.station.act(scoped, this.now);
    this.carryOut(transition);
    return transition.refusal;
  }

  hear(datagram: Uint8Array, sender: Sender): void {
    const decoded = decode(datagram, this.settings.profile);
    if (!decoded.ok) return;
    const news =
      decoded.message.type === 'MCDATA_MESSAGE_CARRIER' && this.shortData.hear(decoded.message, sender.address);
    if (news) this.shown.push({ at: this.#clock.now, message: news });
    const message = unwrap(decoded.message)?.message;
    const transition = this.station.receive(decoded.message, sender, this.now);
    if (message && transition) this.carryOut(transition, { type: 'received', message, sender });
  }

  protected get now(): number {
    return this.#epoch + this.#clock.now;
  }

  #groupOf(kind: Kind): string {
    return kind === 'private' ? '' : this.settings.groupId;
  }

  protected carryOut(transition: Transition<S>, heard?: Received<CallControlMessage>): void {
    for (const effect of transition.effects) this.#apply(effect, transition);
    for (const observer of this.observers) observer(transition, heard);
  }

  #apply(effect: Effect, machine: Transition<S>): void {
    const at = this.#clock.now;
    switch (effect.type) {
      case 'send': {
        const { profile, service } = machine.settings;
        const unicastTo = machine.kind === 'private' ? effect.to : undefined;
        const sender = { address: this.address, isRelay: this.isRelay };
        this.sent.push({ at, message: effect.message, packetPriority: effect.packetPriority });
        this.#air.transmit(effect.message, profile, sender, {
          service: effect.inMcdata ? 'mcdata' : service,
          unicastTo,
        });
        break;
      }
      case 'startTimer':
        this.#start(machine, effect.timer, effect.ms);
        break;
      case 'stopTimer':
        this.#stop(machine, effect.timer);
        break;
      case 'openMedia':
        this.#media.set(machine.key, { sdp: effect.sdp, role: effect.role });
        break;
      case 'moveMedia':
        this.#media.set(machine.key, { sdp: effect.sdp, role: this.#media.get(machine.key)?.role ?? 'none' });
        break;
      case 'closeMedia':
        this.#media.delete(machine.key);
        break;
      case 'event':
        this.reported.push({ at, event: effect.event });
        break;
    }
  }

  #start(machine: Transition<S>, timer: Timer, ms: number): void {
    this.#stop(machine, timer);
    const task = this.#clock.schedule(ms, () => {
      this.#stop(machine, timer);
      this.carryOut(this.station.expire(machine, timer, this.now));
    });
    const running = this.#timers.get(machine.key) ?? new Map<Timer, ScheduledTask>();
    this.#timers.set(machine.key, running.set(timer, task));
  }

  #stop({ key }: Transition<S>, timer: Timer): void {
    const running = this.#timers.get(key);
    const task = running?.get(timer);
    if (task) this.#clock.cancel(task);
    running?.delete(timer);
  }
}
