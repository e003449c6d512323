import type { Burst } from '../../../../libs/api/monp/gateway/v1/voice.js';
import type { BurstEnd, BurstSpeech, Speech } from '../../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { durationOf } from '../../recordings/bursts.js';
import { FrameBuffer } from '../../recordings/frame-buffer.js';
import { asRefused } from '../../refusal.js';
import { encode } from '../../schema.js';
import { admitBurst, checkSpeech } from '../admit.js';
import { BurstChunk, channelOf } from '../bus/channels.js';
import type { VoiceParts } from '../parts.js';

/** How long speech is withheld once nobody was found listening. Late entry may take 150 ms (TS 22.179 6.15.4.2). */
const UNHEARD_MS = 100;

interface OpenBurst {
  burst: Burst;
  buffer: FrameBuffer;
  next: number;
  frameCount: number;
  withheldUntil: number;
}

/** The bursts that are arriving on one relay's stream. It plays them to the listeners, and records them. */
export class IncomingBursts {
  readonly #parts: VoiceParts;
  readonly #relayId: string;
  readonly #open = new Map<string, OpenBurst>();

  constructor(parts: VoiceParts, relayId: string) {
    this.#parts = parts;
    this.#relayId = relayId;
  }

  start(sent: Burst): void {
    const { roster, limits } = this.#parts.replica;
    const burst = admitBurst(this.#relayId, roster, sent);
    const known = this.#open.get(burst.id);
    const open = { buffer: new FrameBuffer(), next: 0, frameCount: 0, ...known, burst, withheldUntil: 0 };
    this.#open.set(burst.id, open);
    this.#publish(open, []);
    const [oldest] = this.#open.values();
    if (oldest && this.#open.size > limits.burstsPerRelay) void this.#finish(oldest, undefined);
  }

  speech({ burstId, speech }: BurstSpeech, isLate: boolean): void {
    const { recordings, replica } = this.#parts;
    const { metrics } = replica;
    const open = this.#open.get(burstId);
    if (!speech?.frames.length) return;
    const count = speech.frames.length;
    if (!open) {
      metrics.framesDropped.inc({ cause: 'unknown_burst' }, count);
      return;
    }
    checkSpeech(speech, open.next);
    open.next = speech.position + count;
    open.frameCount += count;
    metrics.frames.inc({ direction: 'up' }, count);

    // What finds no room here comes again by upload.
    if (recordings.wants(open.burst) && recordings.unsavedBytes < replica.limits.unsavedRecordingBytes) {
      const before = open.buffer.bytes.length;
      open.buffer.append(speech);
      recordings.unsavedBytes += open.buffer.bytes.length - before;
    }
    if (isLate) metrics.framesDropped.inc({ cause: 'late' }, count);
    else if (performance.now() >= open.withheldUntil) this.#publish(open, [speech]);
  }

  /** Answers whether the relay may forget the burst. */
  async end({ burstId, frameCount }: BurstEnd): Promise<boolean> {
    const open = this.#open.get(burstId);
    return open ? this.#finish(open, frameCount) : !this.#parts.recordings.enabled;
  }

  /** Records what there is of each burst, in case the relay never comes back. */
  async close(): Promise<void> {
    await Promise.all([...this.#open.values()].map((open) => this.#finish(open, undefined)));
  }

  async #finish(open: OpenBurst, frameCount: number | undefined): Promise<boolean> {
    const { recordings, replica } = this.#parts;
    const { burst, buffer } = open;
    this.#open.delete(burst.id);
    const ended = { ...burst, duration: durationOf(open.next), incomplete: open.frameCount !== frameCount };
    this.#publish({ ...open, burst: ended }, []);
    const incomplete = buffer.frameCount !== frameCount;
    try {
      await recordings.save({ ...burst, incomplete }, buffer);
      return !incomplete || !recordings.wants(burst);
    } catch (error) {
      replica.limitedLog.warn({ cause: asRefused(error, replica.log).message }, 'cannot record a burst');
      return false;
    } finally {
      recordings.unsavedBytes -= buffer.bytes.length;
    }
  }

  #publish(open: OpenBurst, speech: Speech[]): void {
    const { burst } = open;
    if (burst.mirrored) return;
    void this.#parts.bus.publish(channelOf(burst), encode(BurstChunk, { burst, speech })).then((heard) => {
      if (!heard) open.withheldUntil = performance.now() + UNHEARD_MS;
    });
  }
}
