/** A site's voice: its bursts go up the voice stream or are kept for upload, and the control room's talks come down. */
import type { VoiceHello, VoiceRequest } from '../../api/monp/gateway/v1/voice_uplink.js';
import { type Contain, containing } from '../../logging/contain.js';
import type { Clock } from '../clock.js';
import type { Events } from '../events.js';
import type { Outbox } from '../store/outbox.js';
import type { Dialler } from '../uplink/dialler.js';
import type { Uplink } from '../uplink/uplink.js';
import { BurstReporter } from './burst-reporter.js';
import { KeptBursts, type KeptBurstsParts } from './kept-bursts.js';
import type { VoiceListener } from './stream.js';
import { Talks, type TalkTargets } from './talks.js';
import { uploadKeptBursts } from './uploads.js';
import { VoiceUplink } from './voice-uplink.js';

export interface VoiceParts extends KeptBurstsParts {
  hello: Omit<VoiceHello, 'servedAs'>;
  clock: Clock;
  dialler: Dialler;
  uplink: Uplink;
  outbox: Outbox;
  events: Events;
}

export class Voice {
  readonly bursts: BurstReporter;
  /** A defect in voice must not take the calls and alerts off the air. */
  readonly contain: Contain;
  readonly #parts: VoiceParts;
  readonly #stream: VoiceUplink;
  readonly #kept: KeptBursts;
  /** From `connect` on. */
  #talks: Talks | undefined;
  /** What the dispatcher said last. */
  #isRecording = true;

  constructor(parts: VoiceParts) {
    this.#parts = parts;
    this.contain = containing(parts.log, 'Voice failed');
    this.#kept = new KeptBursts(parts);
    this.bursts = new BurstReporter({ ...parts, send: this.#send, keep: this.#keep });
    this.#stream = new VoiceUplink({
      ...parts,
      onMessage: (message, isLate) => this.contain(() => this.#onMessage(message, isLate)),
      onOpened: (signal) => this.contain(() => this.#onOpened(signal)),
    });
  }

  get connected(): boolean {
    return this.#stream.connected;
  }

  get keptBytes(): number {
    return this.#kept.bytes;
  }

  /** Opens a voice stream whenever the uplink is up. */
  connect(calls: TalkTargets): void {
    const { uplink, metrics } = this.#parts;
    this.#talks = new Talks(calls, (value) => this.#send({ $case: 'floor', value }), metrics);
    uplink.on('up', (servedAs) => this.#stream.follow(servedAs));
  }

  /** Cancels the control room's talks. Bursts that end after this are kept. */
  disconnect(): void {
    this.#stream.close();
  }

  close(): Promise<void> {
    return this.#kept.close();
  }

  readonly #send = (message: VoiceRequest['message']): boolean =>
    this.#stream.send(message?.$case === 'burst' ? this.#parts.clock.inUtc(message) : message);

  readonly #keep = (upload: Buffer): void => {
    if (this.#isRecording) this.#kept.add(upload);
  };

  #onOpened(signal: AbortSignal): void {
    signal.addEventListener('abort', () => {
      this.contain(() => this.#talks?.cancelAll());
      this.contain(() => this.bursts.onStreamLost());
    });
    this.bursts.onStreamOpened();
    const isBusy = (): boolean => this.bursts.liveCount > 0 || this.#parts.outbox.backlog > 0;
    void uploadKeptBursts({ ...this.#parts, kept: this.#kept, isBusy, isWanted: () => this.#isRecording }, signal);
  }

  #onMessage(...[{ $case, value }, isLate]: Parameters<VoiceListener>): void {
    if ($case === 'welcome') this.#isRecording = value.recording;
    else if ($case === 'press') this.#talks?.press(value, isLate);
    else if ($case === 'speech') this.#talks?.speak(value, isLate);
    else if ($case === 'release') this.#talks?.release(value.talkId);
    else this.bursts.settle(value.burstId, value.settled);
  }
}
