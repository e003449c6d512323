import type { LocalOf } from '../../../libs/air/addresses.js';
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import { keyOfMachine, type MachineId, type Transition } from '../../../libs/calls/station.js';
import type { Keyring } from '../../../libs/keying/keyring.js';
import type { Logger } from '../../../libs/logging/logger.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { MediaProblem } from '../../../libs/speech/plan.js';
import type { MediaSession } from '../../../libs/speech/session.js';
import { MediaSessions } from '../../../libs/speech/sessions.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { Clock } from '../clock.js';
import type { RelayConfig } from '../config.js';
import { signallingPorts } from '../config-derived.js';
import type { RelayMetrics } from '../metrics.js';
import type { Picture } from '../uplink/picture.js';
import { Talkers } from './talkers.js';
import type { Traffic } from './traffic.js';
import { type CallEntry, VoiceCall, type VoiceCallParts } from './voice-call.js';

export interface VoiceCallsParts {
  config: RelayConfig;
  clock: Clock;
  localOf: LocalOf;
  keyring?: Keyring;
  /** Whether the relay may send to an address. */
  mayReach: (address: string) => boolean;
  picture: Picture;
  traffic: Traffic;
  bridge: VoiceCallParts['bridge'];
  /** RTP has come from the peer of a private call. */
  onMedia: (peerId: string) => void;
  /** Its media have come from a new address. */
  onMoved: (peerId: string, address: string, isAuthentic: boolean) => void;
  contain: (work: () => void) => void;
  metrics: RelayMetrics;
  log: Logger;
}

/** The calls that have media open, and who talks in each. */
export class VoiceCalls {
  readonly #parts: VoiceCallsParts;
  readonly #sessions: MediaSessions;
  readonly #byMachine = new Map<string, VoiceCall>();
  readonly #byId = new Map<string, VoiceCall>();
  readonly #talkers: Talkers;
  readonly #warnings = RateLimiter.quota(5, MINUTE_MS, 10);

  constructor(parts: VoiceCallsParts) {
    const { config, localOf, mayReach, keyring, picture, contain } = parts;
    this.#parts = parts;
    this.#sessions = new MediaSessions(
      localOf,
      { allows: mayReach, reservedPorts: signallingPorts(config) },
      keyring,
      parts.clock.now,
    );
    this.#talkers = new Talkers((key) => contain(() => picture.showTalker(key, this.#byMachine.get(key)?.talker)));
  }

  get count(): number {
    return this.#byMachine.size;
  }

  /** By the ID that the control room knows. */
  find(callId: string): VoiceCall | undefined {
    return this.#byId.get(callId);
  }

  /** The relay's RTP source in a call. */
  ssrcIn(machine: MachineId): number | undefined {
    return this.#sessions.get(keyOfMachine(machine))?.ssrc;
  }

  /** `entry` is what the machine shows after the step. */
  follow(transition: Transition<RelayStates>, entry: Notice['entry']): void {
    const { key } = transition;
    this.#sessions.follow(transition);
    const session = this.#sessions.get(key);
    if (!session || (entry?.$case !== 'call' && entry?.$case !== 'privateCall')) return;
    const call = this.#byMachine.get(key) ?? this.#attend(transition, session, entry);
    this.#byId.delete(call.id);
    call.follow(entry);
    this.#byId.set(call.id, call);
  }

  /** From now on nothing is sent, not even a release of the floor. */
  mute(): void {
    this.#sessions.ports.inRange = false;
  }

  /** Every burst has ended by the time that this returns. The promise waits for the sockets. */
  close(): Promise<void> {
    const closed = this.#sessions.close();
    this.#talkers.close();
    return closed;
  }

  #attend({ key, settings }: Transition<RelayStates>, session: MediaSession, entry: CallEntry): VoiceCall {
    const { traffic, bridge, picture, onMedia, onMoved, contain, metrics } = this.#parts;
    const onTalkerChanged = (): void => this.#talkers.note(key);
    const call = new VoiceCall({ session, settings, traffic, bridge, onTalkerChanged, contain }, entry);
    this.#byMachine.set(key, call);
    session
      .on('mediaReceived', () => contain(() => onMedia(session.machine.subject)))
      .on('peerMoved', (address, isAuthentic) => contain(() => onMoved(session.machine.subject, address, isAuthentic)))
      .on('problem', (problem) => this.#onProblem(key, problem))
      .on('burstEnded', (_burst, { lost }) => metrics.lostPackets.inc(lost))
      .on('closed', () => {
        this.#byMachine.delete(key);
        this.#byId.delete(call.id);
        this.#talkers.forget(key);
        picture.showTalker(key, undefined);
      });
    this.#onProblem(key, session.problem);
    return call;
  }

  #onProblem(machine: string, problem: MediaProblem | undefined): void {
    if (!problem) return;
    const { metrics, log } = this.#parts;
    metrics.mediaProblems.inc({ code: problem.code });
    if (this.#warnings.take(problem.code)) log.warn({ machine, cause: problem.message }, 'A call has no voice');
  }
}
