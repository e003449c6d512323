import { Audio, type Burst } from '../../../../libs/api/monp/gateway/v1/voice.js';
import type { Speech } from '../../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { createDecoder, type Decoder } from '../../../../libs/media/decoder.js';
import { FRAME_MS, FRAME_SAMPLES, type Frame, NO_DATA } from '../../../../libs/media/frame.js';
import { pcmToBytes } from '../../../../libs/media/pcm.js';
import { durationOf } from '../../recordings/bursts.js';
import { asRefused } from '../../refusal.js';
import type { BusSubscription } from '../bus/bus.js';
import { BurstChunk } from '../bus/channels.js';
import type { VoiceParts } from '../parts.js';

/** In a pause, comfort noise comes every eighth frame (TS 26.193). */
const MAX_FILLED_FRAMES = 8;
/** Two relays' copies of a burst may start this far apart, and be this far out of step. */
const DUPLICATE_SLACK_FRAMES = 100;
/** A copy that is quiet for this long while a duplicate goes on has been cut off. */
const CUT_OFF_MS = 500;
const MAX_BURSTS = 1_000;

/** One piece of a burst. Each form is made once, and only if somebody asks for it. */
export interface AudioChunk {
  frameCount: number;
  coded(): Audio;
  pcm(): Audio;
}

export interface Listener {
  /** Without `audio`, the burst has begun or changed. */
  hear(burst: Burst, audio?: AudioChunk): void;
  ended(burst: Burst): void;
}

/** One relay's copy of a burst. */
interface Copy {
  burst: Burst;
  next: number;
  heardAt: number;
  decoder: Decoder;
  /** Forgets the copy. One that has ended is kept until then, since a duplicate may still be on its way. */
  expiry: NodeJS.Timeout;
  /** Set on a duplicate: the copy that is played in its place. */
  duplicateOf?: Copy | undefined;
  /** The relays whose copies it has been played in place of. Their next burst is another one. */
  heardBy: Set<string>;
}

/** Plays one channel to its listeners on this replica: each burst once, however many relays hear it. */
class Player {
  readonly listeners = new Set<Listener>();
  readonly #parts: VoiceParts;
  readonly #subscription: BusSubscription;
  readonly #copies = new Map<string, Copy>();
  #queue: Promise<unknown> = Promise.resolve();

  constructor(parts: VoiceParts, channel: string) {
    this.#parts = parts;
    this.#subscription = parts.bus.subscribe(channel, (bytes) => {
      const chunk = BurstChunk.decode(bytes);
      this.#enqueue(() => this.#take(chunk));
    });
  }

  get ready(): Promise<void> {
    return this.#subscription.ready;
  }

  close(): void {
    this.#subscription.cancel();
    this.#enqueue(() => {
      for (const copy of this.#copies.values()) this.#forget(copy);
    });
  }

  /** Only the first decoder has to be waited for, so no queue builds up. */
  #enqueue(work: () => unknown): void {
    this.#queue = this.#queue.then(work).catch((error: unknown) => asRefused(error, this.#parts.replica.log));
  }

  async #take({ burst, speech }: BurstChunk): Promise<void> {
    if (!burst) return;
    const copy = this.#copies.get(burst.id) ?? (await this.#add(burst));
    copy.burst = { ...burst, talkId: burst.talkId || copy.burst.talkId };
    copy.heardAt = performance.now();
    copy.expiry.refresh();
    if (copy.duplicateOf && speech.length > 0) this.#takeOverIfCutOff(copy, copy.duplicateOf);

    if (copy.duplicateOf) {
      // A client is spared its own voice even if it was a neighbouring relay that reported it first.
      copy.duplicateOf.burst.talkId ||= burst.talkId;
    } else if (burst.duration) {
      for (const listener of this.listeners) listener.ended(copy.burst);
    } else {
      const chunks = speech.length > 0 ? speech.map((piece) => audioOf(copy, piece)) : [undefined];
      for (const audio of chunks) for (const listener of this.listeners) listener.hear(copy.burst, audio);
    }
    for (const { position, frames } of speech) copy.next = position + frames.length;
  }

  async #add(burst: Burst): Promise<Copy> {
    const decoder = await createDecoder();
    const [oldest] = this.#copies.values();
    if (oldest && this.#copies.size >= MAX_BURSTS) this.#forget(oldest);
    const original = [...this.#copies.values()].find((played) => isDuplicate(burst, played));
    original?.heardBy.add(burst.relayId);
    const expiry = setTimeout(() => this.#forget(copy), this.#parts.replica.limits.talkSilenceMs);
    const copy: Copy = {
      burst,
      next: 0,
      heardAt: 0,
      decoder,
      expiry,
      duplicateOf: original,
      heardBy: new Set([burst.relayId]),
    };
    this.#copies.set(burst.id, copy);
    return copy;
  }

  #takeOverIfCutOff(copy: Copy, played: Copy): void {
    const { duration, incomplete } = played.burst;
    const aheadMs = (offsetOf(copy.burst, played) + copy.next - played.next) * FRAME_MS;
    const quietMs = copy.heardAt - played.heardAt;
    const isCutOff = duration ? incomplete || aheadMs > CUT_OFF_MS : quietMs > CUT_OFF_MS;
    if (!isCutOff) return;
    this.#cutOff(played);
    for (const other of this.#copies.values())
      if (other === played || other.duplicateOf === played) other.duplicateOf = copy;
    copy.duplicateOf = undefined;
    copy.heardBy = played.heardBy;
  }

  #cutOff(copy: Copy): void {
    if (copy.duplicateOf || copy.burst.duration) return;
    copy.burst = { ...copy.burst, duration: durationOf(copy.next), incomplete: true };
    for (const listener of this.listeners) listener.ended(copy.burst);
  }

  #forget(copy: Copy): void {
    this.#cutOff(copy);
    clearTimeout(copy.expiry);
    copy.decoder.close();
    this.#copies.delete(copy.burst.id);
  }
}

/**
 * The same source, starting within what the other copy covers. It goes by RTP timestamps, so that one copy can take
 * over from another in mid-burst. The bridge has a looser rule, which goes by the time of arrival.
 */
function isDuplicate(burst: Burst, played: Copy): boolean {
  const { relayId, ssrc } = burst;
  if (played.duplicateOf || played.heardBy.has(relayId) || ssrc === 0 || ssrc !== played.burst.ssrc) return false;
  const offset = offsetOf(burst, played);
  return (
    offset >= -DUPLICATE_SLACK_FRAMES && offset < played.next + (played.burst.duration ? 0 : DUPLICATE_SLACK_FRAMES)
  );
}

/** The position in `played` at which the burst starts. */
function offsetOf({ rtpTimestamp }: Burst, played: Copy): number {
  return ((rtpTimestamp - played.burst.rtpTimestamp) | 0) / FRAME_SAMPLES;
}

function audioOf({ burst, decoder, next }: Copy, { position, frames }: Speech): AudioChunk {
  const audio = { ...Audio.create(), burstId: burst.id };
  const gap = next > 0 && position > next && position - next <= MAX_FILLED_FRAMES ? position - next : 0;
  const decode = (): Buffer => pcmToBytes(decoder.decode([...Array<Frame>(gap).fill(NO_DATA), ...frames]));
  let pcm: Buffer | undefined;
  return {
    frameCount: frames.length,
    coded: () => ({ ...audio, position, frames }),
    pcm: () => {
      pcm ??= decode();
      return { ...audio, position: position - gap, pcm };
    },
  };
}

/** The players of this replica. A channel is subscribed to only while somebody listens to it. */
export class Players {
  readonly #parts: VoiceParts;
  readonly #players = new Map<string, Player>();

  constructor(parts: VoiceParts) {
    this.#parts = parts;
  }

  listen(channel: string, listener: Listener): BusSubscription {
    const player = this.#players.get(channel) ?? new Player(this.#parts, channel);
    this.#players.set(channel, player);
    player.listeners.add(listener);
    return {
      ready: player.ready,
      cancel: () => {
        if (!player.listeners.delete(listener) || player.listeners.size > 0) return;
        this.#players.delete(channel);
        player.close();
      },
    };
  }
}
