import type { Burst } from '../../api/monp/gateway/v1/voice.js';
import { UploadBurstRequest, type VoiceRequest } from '../../api/monp/gateway/v1/voice_uplink.js';
import { FRAME_MS, NO_DATA, type Run, splitFrames } from '../../media/frame.js';
import { RateLimiter } from '../../timing/rate-limiter.js';
import { MINUTE_MS } from '../../timing/units.js';
import type { Clock } from '../clock.js';
import type { Events } from '../events.js';
import { SITE_LIMITS } from '../limits.js';
import type { SiteMetrics } from '../metrics.js';

const RECEIPT_MS = 10_000;

export interface BurstReporterParts {
  /** Answers false if the message was dropped. */
  send: (message: VoiceRequest['message']) => boolean;
  /** Takes an encoded `UploadBurstRequest`. */
  keep: (upload: Buffer) => void;
  events: Events;
  clock: Clock;
  metrics: SiteMetrics;
}

interface Copy {
  burst: Burst;
  /** The frames back to back, with NO_DATA in the gaps. Only `octets` of it are in use. */
  speech: Buffer;
  octets: number;
  /** The position after the last frame. */
  next: number;
  frameCount: number;
  isLogged: boolean;
}

/** Every burst at the site: it goes up live, into the log, and to be kept unless the dispatcher confirms all of it. */
export class BurstReporter {
  readonly #parts: BurstReporterParts;
  readonly #live = new Map<string, Copy>();
  readonly #unconfirmed = new Map<string, { copy: Copy; timeout: NodeJS.Timeout }>();
  readonly #loggedOfCall = RateLimiter.quota(SITE_LIMITS.talkEventsPerCall, MINUTE_MS, SITE_LIMITS.talkEventsPerMinute);
  readonly #loggedOfAll = RateLimiter.quota(SITE_LIMITS.talkEventsPerMinute, MINUTE_MS);

  constructor(parts: BurstReporterParts) {
    this.#parts = parts;
  }

  get now(): Date {
    return new Date(this.#parts.clock.now());
  }

  get liveCount(): number {
    return this.#live.size;
  }

  begin(burst: Burst): void {
    const { send, metrics } = this.#parts;
    const isUrgent = burst.callType === 'CALL_TYPE_EMERGENCY' || burst.callType === 'CALL_TYPE_IMMINENT_PERIL';
    if (this.#live.size >= SITE_LIMITS.bursts - (isUrgent ? 0 : SITE_LIMITS.urgentBursts)) return;
    const isLogged = this.#loggedOfCall.take(burst.groupId || burst.peer) && this.#loggedOfAll.take();
    this.#live.set(burst.id, { burst, speech: Buffer.alloc(0), octets: 0, next: 0, frameCount: 0, isLogged });
    send({ $case: 'burst', value: burst });
    metrics.bursts.inc({ talker: burst.mirrored ? 'mirrored' : burst.talkId ? 'control-room' : 'radio' });
    if (isLogged) this.#log('talkStarted', burst);
    else metrics.unloggedBursts.inc();
  }

  relabel(burst: Burst): void {
    const copy = this.#live.get(burst.id);
    if (!copy) return;
    copy.burst = burst;
    this.#parts.send({ $case: 'burst', value: burst });
  }

  speech(burstId: string, speech: Run): void {
    const { send, metrics } = this.#parts;
    const copy = this.#live.get(burstId);
    const count = speech.frames.length;
    if (!copy) {
      metrics.droppedFrames.inc({ reason: 'too-many-bursts' }, count);
      return;
    }
    append(copy, speech);
    if (copy.burst.mirrored) return;
    if (send({ $case: 'speech', value: { burstId, speech } })) metrics.frames.inc({ direction: 'up' }, count);
    else metrics.droppedFrames.inc({ reason: 'uplink' }, count);
  }

  end(burstId: string): void {
    const copy = this.#live.get(burstId);
    if (!copy) return;
    this.#live.delete(burstId);
    const ms = copy.next * FRAME_MS;
    const duration = { seconds: Math.floor(ms / 1000), nanos: (ms % 1000) * 1e6 };
    if (copy.isLogged) this.#log('talkEnded', { ...copy.burst, duration });
    const isSent = this.#parts.send({ $case: 'end', value: { burstId, frameCount: copy.frameCount } });
    if (!isSent || this.#unconfirmed.size >= SITE_LIMITS.bursts) this.#keep(copy);
    else this.#unconfirmed.set(burstId, { copy, timeout: setTimeout(() => this.settle(burstId, false), RECEIPT_MS) });
  }

  settle(burstId: string, isRecorded: boolean): void {
    const waiting = this.#unconfirmed.get(burstId);
    if (!waiting) return;
    this.#unconfirmed.delete(burstId);
    clearTimeout(waiting.timeout);
    if (!isRecorded) this.#keep(waiting.copy);
  }

  onStreamOpened(): void {
    for (const { burst } of this.#live.values()) this.#parts.send({ $case: 'burst', value: burst });
  }

  onStreamLost(): void {
    for (const burstId of this.#unconfirmed.keys()) this.settle(burstId, false);
  }

  #keep({ burst, speech, octets }: Copy): void {
    if (burst.mirrored) return;
    const { frames } = splitFrames(speech.subarray(0, octets));
    this.#parts.keep(Buffer.from(UploadBurstRequest.encode({ burst, speech: [{ position: 0, frames }] }).finish()));
  }

  #log($case: 'talkStarted' | 'talkEnded', value: Burst): void {
    this.#parts.events.report(value.groupId, undefined, {
      userId: value.peer || value.talker,
      urgent: false,
      kind: { $case, value },
    });
  }
}

function append(copy: Copy, { position, frames }: Run): void {
  const added = Buffer.concat([Buffer.alloc(position - copy.next, NO_DATA), ...frames]);
  const octets = copy.octets + added.length;
  if (octets > copy.speech.length) copy.speech = Buffer.concat([copy.speech], 2 * octets);
  added.copy(copy.speech, copy.octets);
  copy.octets = octets;
  copy.next = position + frames.length;
  copy.frameCount += frames.length;
}
