import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Transition } from '../../../libs/calls/station.js';
import type { Talker } from '../../../libs/floor/state.js';
import type { Logger } from '../../../libs/logging/logger.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { Lease } from '../../../libs/site/lease.js';
import { TalkerUpdates } from '../../../libs/site/voice/talker-updates.js';
import type { TalkTargets } from '../../../libs/site/voice/talks.js';
import type { MediaProblem } from '../../../libs/speech/problem.js';
import type { MediaSession } from '../../../libs/speech/session.js';
import type { MediaSessions } from '../../../libs/speech/sessions.js';
import { logFloorTransitions } from '../../../libs/speech/transition-log.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { Bridge } from '../bridge/bridge.js';
import type { RelayConfig } from '../config/schema.js';
import type { Engine } from '../engine/engine.js';
import { onPeerHeard } from '../engine/private-notices.js';
import type { RelayMetrics } from '../metrics.js';
import type { RadioDirectory } from '../radios/directory.js';
import type { RelaySite } from '../site.js';
import { type CallEntry, VoiceCall } from './voice-call.js';

export interface VoiceCallsParts {
  config: RelayConfig;
  site: RelaySite;
  engine: Engine;
  media: MediaSessions;
  directory: RadioDirectory;
  bridge: Bridge;
  lease?: Lease;
  metrics: RelayMetrics;
  log: Logger;
}

/** The calls that have media open, and who talks in each. */
export class VoiceCalls implements TalkTargets {
  readonly #parts: VoiceCallsParts;
  readonly #byMachine = new Map<string, VoiceCall>();
  readonly #byId = new Map<string, VoiceCall>();
  readonly #talkers: TalkerUpdates;
  readonly #warnings = RateLimiter.quota(5, MINUTE_MS, 10);

  constructor(parts: VoiceCallsParts) {
    const { picture, voice } = parts.site;
    this.#parts = parts;
    this.#talkers = new TalkerUpdates((key) =>
      voice.contain(() => picture.showVoice(key, this.#byMachine.get(key)?.state)),
    );
    parts.engine.on('step', this.#follow);
  }

  get count(): number {
    return this.#byMachine.size;
  }

  find(callId: string): VoiceCall | undefined {
    return this.#byId.get(callId);
  }

  /** From now on nothing is sent, not even a release of the floor. */
  mute(): void {
    this.#parts.media.ports.inRange = false;
  }

  /** Releases the floors. Every burst has ended by the time that this returns; the promise waits for the sockets. */
  close(): Promise<void> {
    const { engine, media } = this.#parts;
    engine.off('step', this.#follow);
    const closed = media.close();
    this.#talkers.close();
    return closed;
  }

  readonly #follow = (transition: Transition<RelayStates>, entry: Notice['entry']): void => {
    const { media } = this.#parts;
    media.follow(transition);
    const session = media.get(transition.key);
    if (!session || (entry?.$case !== 'call' && entry?.$case !== 'privateCall')) return;
    const call = this.#byMachine.get(transition.key) ?? this.#open(transition, session, entry);
    this.#byId.delete(call.id);
    call.follow(entry);
    this.#byId.set(call.id, call);
  };

  #open({ key, settings }: Transition<RelayStates>, session: MediaSession, entry: CallEntry): VoiceCall {
    const { site, engine, bridge, metrics, log } = this.#parts;
    const { bursts, contain } = site.voice;
    const peerId = session.machine.subject;
    const onTalkerChanged = (): void => this.#talkers.note(key);
    const call = new VoiceCall({ session, settings, bursts, bridge, onTalkerChanged, contain }, entry);
    this.#byMachine.set(key, call);
    logFloorTransitions(log, session);
    session
      // RTP from the caller completes a private call that awaits its acknowledgement.
      .on('mediaReceived', () => engine.notify({ type: 'mediaReceived', peerId }))
      .on('peerMoved', (address, isAuthentic) => contain(() => this.#onPeerMoved(peerId, address, isAuthentic)))
      .on('userHeard', (sender, address) => contain(() => this.#onUserHeard(session.machine.groupId, sender, address)))
      .on('problem', (problem) => this.#onProblem(key, problem))
      .on('burstEnded', (_burst, { lost }) => metrics.lostPackets.inc(lost))
      .on('closed', () => {
        this.#byMachine.delete(key);
        this.#byId.delete(call.id);
        this.#talkers.forget(key);
        site.picture.showVoice(key, undefined);
      });
    this.#onProblem(key, session.problem);
    return call;
  }

  #onPeerMoved(peerId: string, address: string, isAuthentic: boolean): void {
    const { engine, directory } = this.#parts;
    directory.hear(peerId, address, undefined);
    onPeerHeard(engine, peerId, address, isAuthentic);
  }

  /** A radio that has only talked in a group can then be called. Another relay talks in the names of other scenes' users. */
  #onUserHeard(groupId: string, { ssrc, userId }: Required<Talker>, address: string): void {
    const { config, directory, bridge, lease } = this.#parts;
    if (groupId === '' || userId === '' || userId === config.userId) return;
    const isRelay =
      config.otherRelays.includes(address) || lease?.isPartner(address) || bridge.mayBeRelay(groupId, ssrc, address);
    if (!isRelay) directory.hear(userId, address, groupId);
  }

  #onProblem(machine: string, problem: MediaProblem | undefined): void {
    this.#talkers.note(machine);
    if (!problem) return;
    const { metrics, log } = this.#parts;
    metrics.mediaProblems.inc({ code: problem.code });
    if (this.#warnings.take(problem.code)) log.warn({ machine, cause: problem.message }, 'A call has no voice');
  }
}
