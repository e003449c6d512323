import { randomInt } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { FloorRole } from '../calls/machine.js';
import type { MachineId } from '../calls/station.js';
import { FloorControl } from '../floor/control.js';
import { INDICATOR } from '../floor/messages.js';
import { senderOf } from '../floor/names.js';
import { talkerOf } from '../floor/participant.js';
import type { FloorContext, FloorEvent, Press, Talker } from '../floor/state.js';
import type { Trace } from '../floor/trace.js';
import { decodeFloor, encodeFloor } from '../floor/wire.js';
import { BEST_MODE, type Frame, isFrame } from '../media/frame.js';
import type { CallType } from '../monp/messages.js';
import { type BurstEvents, Bursts } from './bursts.js';
import type { Stream } from './cipher.js';
import { Pacer } from './pacer.js';
import {
  framesPerPacket,
  type IncomingSpeech,
  packetPriorityOf,
  readPacket,
  sourceOf,
  writePacket,
} from './packets.js';
import { type MediaBounds, type MediaParties, type MediaPlan, planOf } from './plan.js';
import type { Channel, MediaPorts, Subscriber } from './ports.js';
import type { MediaProblem } from './problem.js';
import { KEY_MISSING } from './problem.js';

/** The others open their sockets only when they hear of a new call, so its first speech waits this long. */
const LEAD_IN_MS = 120;
/** Without floor control, a burst ends after this silence. Comfort noise comes every 160 ms. */
const BURST_GAP_MS = 600;
/** Speech can overtake the floor message that announces it, so a stranger's is kept for a moment. */
const EARLY_MS = 200;
const MAX_EARLY_PACKETS = 16;

export interface MediaCall extends MediaParties {
  machine: MachineId;
  callType: CallType;
}

interface MediaSessionEvents extends BurstEvents {
  floorTrace: [Trace];
  floor: [FloorEvent];
  /** The first RTP packet of a private call's peer. */
  mediaReceived: [];
  /** A private call's peer has sent from another address. `isAuthentic` says that the call's key vouches for that. */
  peerMoved: [address: string, isAuthentic: boolean];
  /** A floor message has named its own sender. */
  userHeard: [sender: Required<Talker>, address: string];
  /** Undefined when it is over. */
  problem: [MediaProblem | undefined];
  closed: [];
}

/** The speech and floor control of one call, on real sockets and the real clock. */
export class MediaSession extends EventEmitter<MediaSessionEvents> {
  readonly machine: MachineId;
  /** New for each session, which keeps a protected call from repeating an IV after a restart. */
  readonly ssrc = randomInt(2 ** 32);
  callType: CallType;
  #call: MediaCall;
  #sdp = '';
  readonly #ports: MediaPorts;
  readonly #bounds: MediaBounds;
  readonly #bursts = new Bursts(this);
  readonly #pacer = new Pacer((speech) => {
    if (this.#mode === 'floor') this.#floor.step({ type: 'speaking' });
    if (this.#plan) this.#transmit('audio', writePacket(speech, this.ssrc, this.#plan.speech));
  });
  readonly #floor = new FloorControl({
    context: () => this.#context,
    schedule: (ms, task) => {
      const timeout = setTimeout(task, ms);
      return () => clearTimeout(timeout);
    },
    send: (message) => this.#transmit('floor', encodeFloor(message)),
    report: (event) => this.#report(event),
    trace: (trace) => this.emit('floorTrace', trace),
  });
  /** `free`: there is no floor control, and anybody talks at any time. */
  #mode: 'opening' | 'floor' | 'free' | 'closed' = 'opening';
  #role: FloorRole = 'none';
  #plan: MediaPlan | undefined;
  #audio: Channel | undefined;
  #control: Channel | undefined;
  readonly #problems = new Map<string, MediaProblem>();
  /** The user holds the button, and has not been denied. */
  #press: Press | undefined;
  /** The user in whose name the press was made, if it is not this client's own. */
  #onBehalfOf = '';
  #granted = false;
  #speaksFrom = 0;
  /** The RTP source of a private call's peer, from its first speech on. */
  #peerSsrc: number | undefined;
  /** While floor control is being started afresh, the press outlives it. */
  #isRestarting = false;
  #early: (IncomingSpeech & { at: number })[] = [];

  constructor(call: MediaCall, ports: MediaPorts, bounds: MediaBounds) {
    super();
    this.machine = call.machine;
    this.callType = call.callType;
    this.#call = call;
    this.#ports = ports;
    this.#bounds = bounds;
  }

  /** Who has the floor, this user included. */
  get talker(): Talker | undefined {
    return talkerOf(this.#floor.state, this.#context);
  }

  get problem(): MediaProblem | undefined {
    return [...this.#problems.values()][0];
  }

  /** The call is encrypted, and what is said in it cannot be read. */
  get keyMissing(): boolean {
    return [...this.#problems.values()].includes(KEY_MISSING);
  }

  /** The best codec mode that the SDP allows. Frames are sent as they are given. */
  get bestMode(): number {
    return Math.max(...(this.#plan?.speech.modeSet?.split(',').map(Number) ?? [BEST_MODE]));
  }

  /** How many frames wait to be sent. */
  get backlog(): number {
    return this.#pacer.waiting;
  }

  /** Opening an open session moves it, and starts floor control afresh. A press that is held is made again. */
  open(sdp: string, role: FloorRole): void {
    if (this.#role !== 'none') this.#stopFloor();
    this.#role = role;
    if (role === 'originating') this.#speaksFrom = performance.now() + LEAD_IN_MS;
    this.move(sdp);
  }

  /** Follows a private call's peer. The floor stays as it is. */
  readdress(address: string): void {
    if (address === this.#call.address) return;
    this.#call = { ...this.#call, address };
    this.move(this.#sdp);
  }

  move(sdp: string): void {
    if (this.#mode === 'closed') return;
    this.#sdp = sdp;
    const { settings } = this.#call;
    const planned = planOf(sdp, this.#call, this.#bounds);
    const plan =
      'code' in planned ? undefined : { ...planned, floor: this.#role === 'none' ? undefined : planned.floor };
    const before = this.#plan;
    this.#plan = plan;
    if (plan) this.#pacer.framesPerPacket = framesPerPacket(settings.framesPerPacket, plan.speech);
    if (!isDeepStrictEqual(plan?.audio, before?.audio)) this.#audio = this.#rejoin('audio', this.#audio);
    if (!isDeepStrictEqual(plan?.floor, before?.floor)) this.#control = this.#rejoin('floor', this.#control);
    this.#note('sdp', 'code' in planned ? planned : undefined);
    this.checkKey();
    void Promise.all([this.#audio?.ready, this.#control?.ready]).then(() => plan === this.#plan && this.#settle());
  }

  /** To be called when the keys have changed. */
  checkKey(): void {
    this.#note('key', this.#call.cipher?.problem);
    if (!this.#press || this.#canSend || this.#mode === 'opening') return;
    this.#stopFloor();
    this.#report({ type: 'denied', cause: 'noKey' });
    this.#settle();
  }

  /** Asks for the floor. A `floor` event answers, perhaps before this returns. Only a bridge names a user. */
  press(priority = this.#call.settings.floor.priority, { queue = true, confirm = false, userId = '' } = {}): void {
    if (!Number.isInteger(priority) || priority < 0 || priority > 255) {
      throw new RangeError(`a floor priority is a whole number from 0 to 255, not ${priority}`);
    }
    this.#pacer.whenDrained(undefined);
    if (!this.#press) this.#onBehalfOf = userId;
    this.#press ??= { priority, queue, confirm };
    if (this.#granted) this.emit('floor', { type: 'granted' });
    else if (this.#mode === 'closed') this.#report({ type: 'denied', cause: 'callEnded' });
    else if (this.#mode !== 'opening') this.#ask(this.#press, 'press');
  }

  /** Frames wait for the grant. Answers how many were taken: none without a press, and none that is malformed. */
  send(frames: Frame[]): number {
    return this.#press ? this.#pacer.add(frames.filter(isFrame)) : 0;
  }

  /** Lets go of the floor once every frame has been sent. */
  release(): void {
    if (this.#press) this.#pacer.whenDrained(() => this.cancel());
  }

  /** Lets go of the floor at once, and drops the frames that wait. */
  cancel(): void {
    if (!this.#press) return;
    if (this.#mode === 'floor') this.#floor.step({ type: 'release' });
    else this.#report({ type: 'released' });
  }

  /** A queued user asks the talker for its place. */
  askPosition(): void {
    this.#floor.step({ type: 'askPosition' });
  }

  close(): void {
    if (this.#mode === 'closed') return;
    this.#mode = 'closed';
    this.#floor.step({ type: 'stop' });
    if (this.#press) this.#report({ type: this.#granted ? 'revoked' : 'denied', cause: 'callEnded' });
    this.#audio?.close();
    this.#control?.close();
    this.#bursts.endAll();
    this.emit('closed');
  }

  get #isPrivate(): boolean {
    return this.machine.kind === 'private';
  }

  get #context(): FloorContext {
    const { floor } = this.#call.settings;
    const userId = (this.#press && this.#onBehalfOf) || this.#call.settings.userId;
    // TS 24.380 14.6: a private call has a queue only if both ends have one.
    const queueing = floor.queueing && (!this.#isPrivate || this.#plan?.speech.queueing === true);
    const { ssrc, callType } = this;
    const originator = this.#role === 'originating';
    return { now: performance.now(), userId, ssrc, callType, originator, settings: { ...floor, queueing } };
  }

  get #canSend(): boolean {
    return this.#plan ? this.#plan.cipher.canSend : !this.keyMissing;
  }

  #transmit(stream: Stream, packet: Buffer): void {
    const channel = stream === 'audio' ? this.#audio : this.#control;
    const bytes = this.#plan?.cipher.wrap(stream, packet);
    if (bytes) channel?.send(bytes, packetPriorityOf(this.#call.settings, this.callType, stream));
  }

  #claims(stream: Stream, bytes: Buffer): boolean {
    const cipher = this.#plan?.cipher;
    if (cipher?.claims) return cipher.claims(bytes);
    return stream === 'audio' ? this.#bursts.knows(sourceOf(bytes)) : this.#isOwnKind(cipher?.unwrap(stream, bytes));
  }

  #hear(stream: Stream, bytes: Buffer, source: string): void {
    const packet = this.#plan?.cipher.unwrap(stream, bytes);
    this.checkKey();
    if (packet) this.#take(stream, packet, source);
  }

  #hearStranger(stream: Stream, bytes: Buffer, source: string): void {
    const cipher = this.#plan?.cipher;
    if (!cipher || !this.#isPrivate || !this.#bounds.allows(source)) return;
    const isPeers = cipher.claims?.(bytes) ?? this.#namesPeer(stream, bytes);
    const packet = isPeers ? cipher.unwrap(stream, bytes) : undefined;
    if (!packet) return;
    this.emit('peerMoved', source, cipher.isProtected);
    this.#take(stream, packet, source);
  }

  #namesPeer(stream: Stream, bytes: Buffer): boolean {
    if (stream === 'audio') return this.#peerSsrc !== undefined && sourceOf(bytes) === this.#peerSsrc;
    // Every call is offered the packet, so it is decoded only by one that it mentions.
    const [message] = bytes.includes(this.machine.subject) ? decodeFloor(bytes) : [];
    return message?.type === 'FLOOR_REQUEST' && message.userId === this.machine.subject;
  }

  #take(stream: Stream, packet: Buffer, source: string): void {
    if (stream === 'audio') this.#onSpeech(packet);
    else this.#onControl(packet, source);
  }

  #rejoin(stream: Stream, old: Channel | undefined): Channel | undefined {
    const endpoint = this.#plan?.[stream];
    const subscriber: Subscriber = {
      claims: (bytes) => this.#claims(stream, bytes),
      hear: (bytes, source) => this.#hear(stream, bytes, source),
      hearStranger: (bytes, source) => this.#hearStranger(stream, bytes, source),
      troubled: (message) => this.#note(stream, message === undefined ? undefined : { code: 'socket', message }),
    };
    const channel = endpoint && this.#ports.join(endpoint, subscriber);
    old?.close();
    this.#note(stream, undefined);
    return channel;
  }

  #note(topic: string, problem: MediaProblem | undefined): void {
    if (this.#problems.get(topic) === problem) return;
    const [before, wasKeyMissing] = [this.problem, this.keyMissing];
    if (problem) this.#problems.set(topic, problem);
    else this.#problems.delete(topic);
    if (before?.message !== this.problem?.message || wasKeyMissing !== this.keyMissing)
      this.emit('problem', this.problem);
  }

  /** The sockets are open, or have failed. A press that is held carries over. */
  #settle(): void {
    const mode = this.#control ? 'floor' : 'free';
    if (this.#mode === 'closed' || this.#mode === mode) return;
    const wasControlled = this.#mode === 'floor';
    this.#mode = mode;
    this.#pacer.pause();
    this.#granted = false;
    if (wasControlled) this.#floor.step({ type: 'stop' });
    else if (this.#press) this.#ask(this.#press, 'start');
    else if (mode === 'floor') this.#floor.step({ type: 'start' });
  }

  /** Until `#settle`. The user is told nothing, and the speech that waits is kept. */
  #stopFloor(): void {
    this.#isRestarting = true;
    this.#floor.step({ type: 'stop' });
    this.#isRestarting = false;
    this.#mode = 'opening';
    this.#granted = false;
    this.#pacer.pause();
  }

  #ask(press: Press, type: 'start' | 'press'): void {
    // A user must not be told to speak when nobody would hear.
    const isMute = !this.#canSend || !this.#audio?.isOpen || this.#control?.isOpen === false;
    if (isMute && !('press' in this.#floor.state.phase)) {
      this.#report({ type: 'denied', cause: this.#canSend ? 'noMedia' : 'noKey' });
      if (this.#mode === 'floor' && type === 'start') this.#floor.step({ type });
    } else if (this.#mode === 'floor') this.#floor.step({ type, press });
    else this.#report({ type: 'granted' });
  }

  #report(event: FloorEvent): void {
    if (event.type === 'denied' || event.type === 'revoked' || event.type === 'released') {
      if (this.#isRestarting) return;
      this.#press = undefined;
      this.#granted = false;
      this.#pacer.stop();
    } else if (event.type === 'granted') this.#granted = true;
    else if (event.type === 'talker' || event.type === 'idle') this.#bursts.follow(this.talker);
    this.emit('floor', event);
    if (event.type === 'granted' && this.#granted) this.#pacer.start(Math.max(performance.now(), this.#speaksFrom));
  }

  /** A broadcast and a group call may be on the same ports. */
  #isOwnKind(packet: Buffer | undefined): boolean {
    const indicator = packet && decodeFloor(packet)[0]?.indicator;
    const isBroadcast = this.machine.kind === 'broadcast';
    return indicator !== undefined && Boolean(indicator & INDICATOR.broadcast) === isBroadcast;
  }

  #onControl(bytes: Buffer, source: string): void {
    for (const message of decodeFloor(bytes)) {
      const sender = senderOf(message);
      if (sender) this.emit('userHeard', sender, source);
      if (this.#mode === 'floor') this.#floor.step({ type: 'received', message });
    }
    this.#playEarly();
  }

  #onSpeech(bytes: Buffer): void {
    const speech = this.#plan && readPacket(bytes, this.#plan.speech, this.#isPrivate);
    if (!speech) return;
    if (this.#isPrivate) {
      const isFirst = this.#peerSsrc === undefined;
      this.#peerSsrc = speech.ssrc;
      if (isFirst) this.emit('mediaReceived');
    }
    if (this.#mode !== 'floor' || this.#floor.step({ type: 'media', ssrc: speech.ssrc })) {
      this.#playEarly();
      this.#play(speech);
    } else this.#early = [...this.#early, { at: performance.now(), ...speech }].slice(-MAX_EARLY_PACKETS);
  }

  #playEarly(): void {
    if (this.#early.length === 0) return;
    const talker = this.talker?.ssrc;
    const recent = this.#early.filter(({ at }) => performance.now() - at < EARLY_MS);
    this.#early = recent.filter(({ ssrc }) => ssrc !== talker);
    for (const speech of recent) if (speech.ssrc === talker) this.#play(speech);
  }

  #play(speech: IncomingSpeech): void {
    if (this.#mode === 'closed') return;
    const { ssrc } = speech;
    const { names } = this.#floor.state.view;
    const userId = this.#isPrivate ? this.machine.subject : names.find((name) => name.ssrc === ssrc)?.userId;
    const hasFloor = this.talker?.ssrc === ssrc;
    this.#bursts.add({ ssrc, userId }, speech, hasFloor ? this.#call.settings.floor.timers.T203 : BURST_GAP_MS);
  }
}
