/** Puts a term's voice together: media sessions <-> calls -> traffic -> the voice stream, or the kept bursts. */
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { VoiceRequest } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import type { MachineId, Transition } from '../../../libs/calls/station.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { Dialler } from '../uplink/dialler.js';
import { VoiceCalls, type VoiceCallsParts } from './calls.js';
import { KeptBursts, type KeptBurstsParts } from './kept-bursts.js';
import type { VoiceListener } from './stream.js';
import { Talks } from './talks.js';
import { Traffic, type TrafficParts } from './traffic.js';
import { type UploadParts, uploadKeptBursts } from './uploads.js';
import { VoiceUplink } from './voice-uplink.js';

export interface VoiceParts extends Omit<VoiceCallsParts, 'traffic' | 'contain'> {
  dialler: Dialler;
  redis: KeptBurstsParts['redis'];
  report: TrafficParts['report'];
  /** Whether the uplink for signalling is up, and whether events wait for it. */
  isLinked: () => boolean;
  hasBacklog: () => boolean;
  uploader: UploadParts['uploader'];
}

export class Voice {
  readonly #parts: VoiceParts;
  readonly #uplink: VoiceUplink;
  readonly #kept: KeptBursts;
  readonly #traffic: Traffic;
  readonly #calls: VoiceCalls;
  readonly #talks: Talks;
  /** What the dispatcher said last. */
  #isRecording = true;
  #closed: Promise<unknown> | undefined;

  constructor(parts: VoiceParts) {
    const { config, clock, metrics } = parts;
    const send = (message: VoiceRequest['message']): boolean =>
      this.#uplink.send(message?.$case === 'burst' ? clock.inUtc(message) : message);
    const keep = (upload: Buffer): void => {
      if (this.#isRecording) this.#kept.add(upload);
    };
    this.#parts = parts;
    this.#kept = new KeptBursts({ ...parts, maxBytes: config.voice.keptBytes });
    this.#traffic = new Traffic({ ...parts, send, keep });
    this.#calls = new VoiceCalls({ ...parts, traffic: this.#traffic, contain: this.#contain });
    this.#talks = new Talks(this.#calls, (value) => send({ $case: 'floor', value }), metrics);
    this.#uplink = new VoiceUplink({
      ...parts,
      hello: { relayId: config.id, heartbeatMs: config.uplink.heartbeat },
      onMessage: (message, isLate) => this.#contain(() => this.#onMessage(message, isLate)),
      onOpened: (signal) => this.#contain(() => this.#onOpened(signal)),
    });
  }

  get status(): { connected: boolean; calls: number; keptBytes: number } {
    return { connected: this.#uplink.connected, calls: this.#calls.count, keptBytes: this.#kept.bytes };
  }

  /** Takes every step, after its messages have gone. `entry` is what the machine then shows. */
  follow(transition: Transition<RelayStates>, entry: Notice['entry']): void {
    if (!this.#closed) this.#calls.follow(transition, entry);
  }

  ssrcIn(machine: MachineId): number | undefined {
    return this.#calls.ssrcIn(machine);
  }

  /** To be called for each new link, with the ID that it is served under. */
  dial(servedAs: string): void {
    this.#uplink.follow(servedAs);
  }

  /** For a deposed process, which must fall silent at once. */
  mute(): void {
    this.#calls.mute();
  }

  /** Releases the floors, and keeps the bursts that it cuts short. */
  async close(): Promise<void> {
    if (!this.#closed) {
      this.#uplink.close();
      this.#closed = Promise.all([this.#calls.close(), this.#kept.close()]);
    }
    await this.#closed;
  }

  #onOpened(signal: AbortSignal): void {
    signal.addEventListener('abort', () => {
      this.#contain(() => this.#talks.cancelAll());
      this.#contain(() => this.#traffic.onStreamLost());
    });
    this.#traffic.onStreamOpened();
    const isBusy = (): boolean => this.#traffic.liveCount > 0 || this.#parts.hasBacklog();
    void uploadKeptBursts({ ...this.#parts, kept: this.#kept, isBusy, isWanted: () => this.#isRecording }, signal);
  }

  #onMessage(...[{ $case, value }, isLate]: Parameters<VoiceListener>): void {
    if ($case === 'welcome') this.#isRecording = value.recording;
    else if ($case === 'press') this.#talks.press(value, isLate);
    else if ($case === 'speech') this.#talks.speak(value, isLate);
    else if ($case === 'release') this.#talks.release(value.talkId);
    else this.#traffic.settle(value.burstId, value.settled);
  }

  /** A defect in voice must not take the calls and alerts off the air. */
  readonly #contain = (work: () => void): void => {
    try {
      work();
    } catch (error) {
      this.#parts.log.error({ err: error }, 'Voice failed');
    }
  };
}
