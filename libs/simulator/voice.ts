/** The push-to-talk button of a simulated handset: the real floor control, and RTP that is only an SSRC. */

import type { HandsetStates } from '../calls/handset.js';
import type { FloorRole } from '../calls/machine.js';
import type { Kind, Transition } from '../calls/station.js';
import { FloorControl } from '../floor/control.js';
import type { FloorMessage } from '../floor/messages.js';
import { talkerOf } from '../floor/participant.js';
import type { FloorEvent, Phase, Talker } from '../floor/state.js';
import type { Trace } from '../floor/trace.js';
import { decodeFloor, encodeFloor } from '../floor/wire.js';
import type { CallType } from '../monp/messages.js';
import { callTypeOf } from '../relaying/any-role.js';
import type { Transmission } from './air.js';
import type { Client, Environment } from './client.js';
import type { ScheduledTask } from './clock.js';

const PACKET_MS = 20;
/** Of several calls, the button belongs to the first of these. */
const PRECEDENCE: Kind[] = ['private', 'broadcast', 'group'];

/** What the voices of one world share. */
export interface VoiceEnvironment extends Environment {
  voices: Voice[];
  /** Without a message it is an RTP packet. */
  transmitted(from: string, listeners: Transmission['listeners'], message?: FloorMessage): void;
  reported(address: string, event: FloorEvent): void;
  traced(trace: Trace): void;
}

interface Call {
  kind: Kind;
  /** Stands for the address and ports, so it is the same for everybody in the call. */
  stream: string;
  callType: CallType;
  ssrc: number;
  control: FloorControl;
  nextPacket?: ScheduledTask;
}

export class Voice {
  readonly #environment: VoiceEnvironment;
  readonly #client: Client<HandsetStates>;
  /** By the key of their machine. */
  readonly #calls = new Map<string, Call>();

  constructor(environment: VoiceEnvironment, client: Client<HandsetStates>) {
    this.#environment = environment;
    this.#client = client;
    environment.voices.push(this);
    client.observers.push((transition) => this.#follow(transition));
  }

  get phase(): Phase['name'] {
    return this.#selected?.control.state.phase.name ?? 'startStop';
  }

  get talker(): Talker | undefined {
    const call = this.#selected;
    return call && talkerOf(call.control.state, { ssrc: call.ssrc, userId: this.#client.settings.userId });
  }

  /** Answers whether there is a call with floor control to press it in. The user talks for as long as it may. */
  press(priority: number, queue: boolean): boolean {
    this.#selected?.control.step({ type: 'press', press: { priority, queue, confirm: false } });
    return this.#selected !== undefined;
  }

  release(): void {
    for (const { control } of this.#calls.values()) control.step({ type: 'release' });
  }

  get #selected(): Call | undefined {
    return [...this.#calls.values()].sort((a, b) => PRECEDENCE.indexOf(a.kind) - PRECEDENCE.indexOf(b.kind))[0];
  }

  #follow(transition: Transition<HandsetStates>): void {
    const { key, effects, settings } = transition;
    const callType = callTypeOf(transition);
    for (const effect of effects) {
      if (effect.type !== 'openMedia' && effect.type !== 'closeMedia') continue;
      this.#calls.get(key)?.control.step({ type: 'stop' });
      this.#calls.delete(key);
      if (effect.type === 'openMedia' && effect.role !== 'none' && callType && settings.service === 'mcptt') {
        this.#open(transition, callType, effect.role);
      }
    }
    const call = this.#calls.get(key);
    if (call && callType) call.callType = callType;
  }

  #open({ key, kind, subject, settings }: Transition<HandsetStates>, callType: CallType, role: FloorRole): void {
    const { clock, random, reported, traced } = this.#environment;
    const { userId, address, floor } = settings;
    const ssrc = Math.floor(random() * 2 ** 32);
    const originator = role === 'originating';
    const control = new FloorControl({
      context: () => ({ now: clock.now, userId, ssrc, callType: call.callType, originator, settings: floor }),
      schedule: (ms, task) => {
        const scheduled = clock.schedule(ms, task);
        return () => clock.cancel(scheduled);
      },
      send: (message) => this.#transmit(call, message),
      trace: traced,
      report: (event) => {
        reported(address, event);
        if (event.type === 'granted' && !call.nextPacket) this.#speakOn(call);
      },
    });
    const stream = kind === 'private' ? JSON.stringify([userId, subject].sort()) : key;
    const call: Call = { kind, stream, callType, ssrc, control };
    this.#calls.set(key, call);
    control.step({ type: 'start' });
  }

  #speakOn(call: Call): void {
    call.nextPacket = this.#environment.clock.schedule(PACKET_MS, () => {
      call.nextPacket = undefined;
      if (call.control.state.phase.name !== 'hasPermission') return;
      call.control.step({ type: 'speaking' });
      this.#transmit(call);
      this.#speakOn(call);
    });
  }

  #transmit({ stream, ssrc }: Call, message?: FloorMessage): void {
    const { air, voices, transmitted } = this.#environment;
    const from = this.#client.address;
    const datagram = message && encodeFloor(message);
    const listeners = voices.flatMap((voice) => {
      const { address } = voice.#client;
      const delays = air.carry(from, address, () => voice.#hear(stream, ssrc, datagram));
      return delays && voice.#callOn(stream) ? { address, delays } : [];
    });
    transmitted(from, listeners, message);
  }

  #hear(stream: string, ssrc: number, datagram?: Uint8Array): void {
    const control = this.#callOn(stream)?.control;
    if (!datagram) control?.step({ type: 'media', ssrc });
    else for (const message of decodeFloor(datagram)) control?.step({ type: 'received', message });
  }

  #callOn(stream: string): Call | undefined {
    return [...this.#calls.values()].find((call) => call.stream === stream);
  }
}
