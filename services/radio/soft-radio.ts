import { EventEmitter, once } from 'node:events';
import { isMulticast } from '../../libs/air/addresses.js';
import { Air, type Datagram } from '../../libs/air/air.js';
import { unwrap, wrap } from '../../libs/calls/carrier.js';
import type { CallEvent } from '../../libs/calls/events.js';
import { HANDSET, type HandsetStates } from '../../libs/calls/handset.js';
import type { Refusal } from '../../libs/calls/machine.js';
import type { GroupScopedAction, PrivateAction } from '../../libs/calls/routing.js';
import { type GroupOptions, type GroupSettings, groupSettings } from '../../libs/calls/settings.js';
import type { Kind } from '../../libs/calls/station.js';
import { Station, type Transition } from '../../libs/calls/station.js';
import type { Timer } from '../../libs/calls/timers.js';
import type { FloorEvent } from '../../libs/floor/state.js';
import { type Deliver, KeyGate } from '../../libs/keying/gate.js';
import { GroupKeyring } from '../../libs/keying/group-keyring.js';
import { DEFAULT_CLOCK_SKEW_MS, Keyring } from '../../libs/keying/keyring.js';
import type { Logger } from '../../libs/logging/logger.js';
import type { Draft } from '../../libs/mcdata/client.js';
import { encodeMcdata } from '../../libs/mcdata/codec.js';
import { HandsetMessaging } from '../../libs/mcdata/handset.js';
import type { SdsMessage, SdsNotification } from '../../libs/mcdata/messages.js';
import type { Frame } from '../../libs/media/frame.js';
import { type DecodeError, decode } from '../../libs/monp/decode.js';
import { encode } from '../../libs/monp/encode.js';
import type { CallControlMessage, McDataCarrier } from '../../libs/monp/messages.js';
import type { Burst } from '../../libs/speech/bursts.js';
import type { MediaProblem } from '../../libs/speech/problem.js';
import type { MediaSession } from '../../libs/speech/session.js';
import { MediaSessions } from '../../libs/speech/sessions.js';
import { collectBursts } from './collect-bursts.js';

export interface SoftRadioOptions extends GroupOptions {
  port: number;
  /** Lets several radios share one IP address, at the price of private calls. 0 picks a free port. */
  ownPort?: number;
  /** Lets it take protected private calls. `required` rejects the others. */
  security?: { keyFile: string; required: boolean };
  /** Protects the group. Delivered keys in it are opened with those of `security`. */
  groupKeyFile?: string;
}

interface SoftRadioEvents {
  event: [CallEvent];
  heard: [message: CallControlMessage, source: string];
  unreadable: [error: DecodeError, source: string];
  /** Each once, however many copies arrive. `shortData.onRead` says that its user has seen a message. */
  message: [message: SdsMessage, source: string];
  report: [report: SdsNotification];
  stepped: [];
  floor: [FloorEvent];
  burstStarted: [Burst];
  /** The whole of a burst, with no gaps. */
  burstHeard: [Burst, Frame[]];
  mediaProblem: [MediaProblem];
}

export interface TalkOptions {
  priority?: number;
  /** False is denied rather than queued. */
  queue?: boolean;
}

/** `released` means that all was said. */
export type TalkOutcome = Extract<FloorEvent, { type: 'denied' | 'revoked' }> | { type: 'released' };

/** Of several calls, the talk button belongs to the first of these. */
const TALK_PRECEDENCE: Kind[] = ['private', 'broadcast', 'group'];

/** These run while a message is being repeated until it is answered. */
const HANDSHAKE_TIMERS: Timer[] = ['TFG1', 'TFP1', 'TFP3', 'TFP4', 'TFP6'];

/** A handset on one group, on real sockets and the real clock. It stores nothing. */
export class SoftRadio extends EventEmitter<SoftRadioEvents> {
  readonly settings: GroupSettings;
  readonly station: Station<HandsetStates>;
  readonly media: MediaSessions;
  readonly shortData: HandsetMessaging;
  /** Makes the `keyOffer` of a call that it places. */
  readonly keyring: Keyring | undefined;
  readonly requiresProtection: boolean;
  readonly #groupKeyring: GroupKeyring;
  readonly #gate: KeyGate | undefined;
  readonly #air: Air;
  readonly #timers = new Map<string, { timer: Timer; timeout: NodeJS.Timeout }>();
  readonly #shortDataTimers = new Set<NodeJS.Timeout>();

  constructor({ port, ownPort, security, groupKeyFile, ...group }: SoftRadioOptions, log: Logger) {
    super();
    this.settings = groupSettings(group);
    this.station = new Station(HANDSET, [this.settings], Math.random);
    const maxClockSkew = DEFAULT_CLOCK_SKEW_MS;
    this.keyring = security && new Keyring({ keyFile: security.keyFile, userId: group.userId, maxClockSkew }, log);
    this.requiresProtection = security?.required ?? false;
    this.#gate = this.keyring && new KeyGate(this.keyring, this.requiresProtection);
    this.#air = new Air({ address: group.address, port, ownPort, groupAddresses: [group.groupAddress], log });
    const allows = (address: string): boolean => address === group.groupAddress || !isMulticast(address);
    const { keyring } = this;
    const groupKeyring = new GroupKeyring(group.userId, [{ id: group.groupId, keyFile: groupKeyFile }], keyring, log);
    this.#groupKeyring = groupKeyring;
    this.media = new MediaSessions({
      air: this.#air,
      bounds: { allows, reservedPorts: [port] },
      keyring,
      groupKeyring,
    });
    this.media.on('opened', (session) => this.#forwardEvents(session));
    this.shortData = new HandsetMessaging(this.settings, {
      now: Date.now,
      random: Math.random,
      after: (ms, run) => this.#afterShortDataTimer(ms, run),
      transmit: (message, to) => this.inRange && void this.#air.send(encode(encodeMcdata(message), 'standard'), to),
    });
  }

  /** Out of range, the radio carries on alone: it neither hears nor is heard. */
  get inRange(): boolean {
    return this.media.ports.inRange;
  }

  set inRange(inRange: boolean) {
    this.media.ports.inRange = inRange;
  }

  /** The call that `talk` talks in. Somebody else's broadcast comes last, since it can only be listened to. */
  get talkSession(): MediaSession | undefined {
    const rank = ({ machine: { kind, groupId, subject } }: MediaSession): number => {
      const state = this.station.stateOf('broadcast', groupId, subject);
      const listensOnly = kind === 'broadcast' && state.name !== 'B1' && !state.broadcast.own;
      return listensOnly ? TALK_PRECEDENCE.length : TALK_PRECEDENCE.indexOf(kind);
    };
    return this.media.all.sort((a, b) => rank(a) - rank(b))[0];
  }

  /** Presses the button, says the frames once the floor is granted, and lets go. Resolves when that is over. */
  talk(frames: Frame[], { priority, queue }: TalkOptions = {}): Promise<TalkOutcome> {
    const session = this.talkSession;
    if (!session) return Promise.resolve({ type: 'denied', cause: 'noMedia' });
    return new Promise((resolve) => {
      const onFloor = (event: FloorEvent): void => {
        if (event.type !== 'denied' && event.type !== 'revoked' && event.type !== 'released') return;
        session.off('floor', onFloor);
        resolve('cause' in event ? event : { type: 'released' });
      };
      session.on('floor', onFloor).press(priority, { queue });
      session.send(frames);
      session.release();
    });
  }

  async open(): Promise<void> {
    await this.keyring?.open();
    await this.#groupKeyring.open();
    await this.#air.open();
    this.#air.listen((datagram) => this.#onDatagram(datagram));
  }

  act(action: GroupScopedAction | PrivateAction): Refusal | undefined {
    const scoped = { ...action, groupId: this.settings.groupId };
    const transition = this.station.act(scoped, Date.now());
    this.#apply(transition);
    return transition.refusal;
  }

  /** Sends a text, a status or a position to the group, or else to `peer`. A string says why it cannot. */
  sendMessage(draft: Draft, peer?: { userId: string; address: string }): SdsMessage | string {
    return this.shortData.write(draft, peer);
  }

  /** Resolves once every probe and request has been answered or given up, and every copy of a message has gone. */
  async settled(signal: AbortSignal): Promise<void> {
    while (
      this.#shortDataTimers.size > 0 ||
      [...this.#timers.values()].some(({ timer }) => HANDSHAKE_TIMERS.includes(timer))
    ) {
      await once(this, 'stepped', { signal });
    }
  }

  /** What has been sent still leaves. */
  async close(): Promise<void> {
    for (const { timeout } of this.#timers.values()) clearTimeout(timeout);
    for (const timeout of this.#shortDataTimers) clearTimeout(timeout);
    this.#timers.clear();
    this.#shortDataTimers.clear();
    this.#gate?.close();
    this.#groupKeyring.close();
    await Promise.all([this.media.close(), this.keyring?.close()]);
    await this.#air.close();
  }

  #forwardEvents(session: MediaSession): void {
    session.on('floor', (event) => this.emit('floor', event));
    session.on('problem', (problem) => problem && this.emit('mediaProblem', problem));
    session.on('mediaReceived', () => this.act({ type: 'mediaReceived', peerId: session.machine.subject }));
    session.on('burstStarted', (burst) => this.emit('burstStarted', burst));
    collectBursts(session, (burst, frames) => this.emit('burstHeard', burst, frames));
  }

  #onDatagram({ bytes, source }: Datagram): void {
    if (!this.inRange) return;
    const decoded = decode(bytes, this.settings.profile);
    if (!decoded.ok) {
      this.emit('unreadable', decoded.error, source);
      return;
    }
    if (decoded.message.type === 'MCDATA_MESSAGE_CARRIER') this.#onMcdata(decoded.message, source);
    const carried = unwrap(decoded.message);
    if (!carried) return;
    const deliver: Deliver = (keying) => {
      const transition = this.station.receive(decoded.message, { address: source, isRelay: false, keying }, Date.now());
      this.emit('heard', carried.message, source);
      if (transition) this.#apply(transition);
    };
    if (this.#gate) this.#gate.admit(carried.message, source, deliver);
    else deliver();
  }

  #onMcdata(carrier: McDataCarrier, source: string): void {
    const message = this.shortData.hear(carrier, source);
    if (message?.type === 'SDS_OFF_NETWORK_MESSAGE') this.emit('message', message, source);
    else if (message) this.emit('report', message);
  }

  #afterShortDataTimer(ms: number, run: () => void): void {
    const timeout = setTimeout(() => {
      this.#shortDataTimers.delete(timeout);
      run();
      this.emit('stepped');
    }, ms);
    this.#shortDataTimers.add(timeout);
  }

  #apply(transition: Transition<HandsetStates>): void {
    const { kind, groupId, subject, key, effects } = transition;
    const { profile, service } = this.settings;
    for (const effect of effects) {
      if (effect.type === 'send' && this.inRange) {
        void this.#air.send(encode(wrap(effect.message, effect.inMcdata ? 'mcdata' : service), profile), effect.to);
      }
      if (effect.type !== 'startTimer' && effect.type !== 'stopTimer') continue;
      const { timer } = effect;
      const name = `${key}${timer}`;
      clearTimeout(this.#timers.get(name)?.timeout);
      this.#timers.delete(name);
      if (effect.type === 'stopTimer') continue;
      const expire = (): void => {
        this.#timers.delete(name);
        this.#apply(this.station.expire({ kind, groupId, subject }, timer, Date.now()));
      };
      this.#timers.set(name, { timer, timeout: setTimeout(expire, effect.ms) });
    }
    // Last, because a listener may act on the radio.
    this.media.follow(transition);
    for (const effect of effects) if (effect.type === 'event') this.emit('event', effect.event);
    this.emit('stepped');
  }
}
