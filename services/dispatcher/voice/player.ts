import { Audio, type Burst } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { Speech } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { createDecoder, type Decoder } from '../../../libs/media/decoder.js';
import { FRAME_MS, FRAME_SAMPLES, type Frame, NO_DATA } from '../../../libs/media/frame.js';
import { pcmToBytes } from '../../../libs/media/pcm.js';
import { durationOf } from '../recordings/tape.js';
import { asRefused } from '../refusal.js';
import type { BusSubscription } from './bus.js';
import { Excerpt } from './channels.js';
import type { VoiceParts } from './parts.js';

/** In a pause, comfort noise comes every eighth frame (TS 26.193). */
const MAX_FILLED_FRAMES = 8;
/** Two relays' copies of a burst may start this far apart, and be this far out of step. */
const TWIN_SLACK_FRAMES = 100;
/** A copy that is quiet for this long while its twin goes on has been cut off. */
const TWIN_PATIENCE_MS = 500;
const MAX_BURSTS = 1_000;

/** One piece of a burst. Each form is made once, and only if somebody asks for it. */
export interface Sound {
  frameCount: number;
  coded(): Audio;
  pcm(): Audio;
}

export interface Listener {
  /** Without `sound`, the burst has begun or changed. */
  hear(burst: Burst, sound?: Sound): void;
  ended(burst: Burst): void;
}

interface Copy {
  burst: Burst;
  next: number;
  heardAt: number;
  decoder: Decoder;
  /** Forgets the copy. One that has ended is kept until then, since a twin may still be on its way. */
  expiry: NodeJS.Timeout;
  /** The copy that is played in its place. */
  twin?: Copy | undefined;
  /** The relays whose copies it has been played in place of. Their next burst is another one. */
  twinRelays: Set<string>;
}

/** Plays one channel to its listeners on this replica: each burst once, however many relays hear it. */
class Player {
  readonly listeners = new Set<Listener>();
  readonly #parts: VoiceParts;
  readonly #subscription: BusSubscription;
  readonly #copies = new Map<string, Copy>();
  #turn: Promise<unknown> = Promise.resolve();

  constructor(parts: VoiceParts, channel: string) {
    this.#parts = parts;
    this.#subscription = parts.bus.subscribe(channel, (bytes) => {
      const excerpt = Excerpt.decode(bytes);
      this.#inTurn(() => this.#take(excerpt));
    });
  }

  get ready(): Promise<void> {
    return this.#subscription.ready;
  }

  close(): void {
    this.#subscription.cancel();
    this.#inTurn(() => {
      for (const copy of this.#copies.values()) this.#forget(copy);
    });
  }

  /** Only the first decoder has to be waited for, so no queue builds up. */
  #inTurn(work: () => unknown): void {
    this.#turn = this.#turn.then(work).catch((error: unknown) => asRefused(error, this.#parts.replica.log));
  }

  async #take({ burst, speech }: Excerpt): Promise<void> {
    if (!burst) return;
    const copy = this.#copies.get(burst.id) ?? (await this.#add(burst));
    copy.burst = { ...burst, talkId: burst.talkId || copy.burst.talkId };
    copy.heardAt = performance.now();
    copy.expiry.refresh();
    if (copy.twin && speech.length > 0) this.#takeOverIfCutOff(copy, copy.twin);

    if (copy.twin) {
      // A desk is spared its own voice even if it was a neighbouring relay that reported it first.
      copy.twin.burst.talkId ||= burst.talkId;
    } else if (burst.duration) {
      for (const listener of this.listeners) listener.ended(copy.burst);
    } else {
      const sounds = speech.length > 0 ? speech.map((piece) => soundOf(copy, piece)) : [undefined];
      for (const sound of sounds) for (const listener of this.listeners) listener.hear(copy.burst, sound);
    }
    for (const { position, frames } of speech) copy.next = position + frames.length;
  }

  async #add(burst: Burst): Promise<Copy> {
    const decoder = await createDecoder();
    const [oldest] = this.#copies.values();
    if (oldest && this.#copies.size >= MAX_BURSTS) this.#forget(oldest);
    const twin = [...this.#copies.values()].find((played) => isTwin(burst, played));
    twin?.twinRelays.add(burst.relayId);
    const expiry = setTimeout(() => this.#forget(copy), this.#parts.replica.limits.talkSilenceMs);
    const copy: Copy = { burst, next: 0, heardAt: 0, decoder, expiry, twin, twinRelays: new Set([burst.relayId]) };
    this.#copies.set(burst.id, copy);
    return copy;
  }

  #takeOverIfCutOff(copy: Copy, played: Copy): void {
    const { duration, incomplete } = played.burst;
    const aheadMs = (offsetOf(copy.burst, played) + copy.next - played.next) * FRAME_MS;
    const quietMs = copy.heardAt - played.heardAt;
    const isCutOff = duration ? incomplete || aheadMs > TWIN_PATIENCE_MS : quietMs > TWIN_PATIENCE_MS;
    if (!isCutOff) return;
    this.#cutOff(played);
    for (const other of this.#copies.values()) if (other === played || other.twin === played) other.twin = copy;
    copy.twin = undefined;
    copy.twinRelays = played.twinRelays;
  }

  #cutOff(copy: Copy): void {
    if (copy.twin || copy.burst.duration) return;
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

/** The same source, starting within what the other copy covers. */
function isTwin(burst: Burst, played: Copy): boolean {
  const { relayId, ssrc } = burst;
  if (played.twin || played.twinRelays.has(relayId) || ssrc === 0 || ssrc !== played.burst.ssrc) return false;
  const offset = offsetOf(burst, played);
  return offset >= -TWIN_SLACK_FRAMES && offset < played.next + (played.burst.duration ? 0 : TWIN_SLACK_FRAMES);
}

/** The position in `played` at which the burst starts. */
function offsetOf({ rtpTimestamp }: Burst, played: Copy): number {
  return ((rtpTimestamp - played.burst.rtpTimestamp) | 0) / FRAME_SAMPLES;
}

function soundOf({ burst, decoder, next }: Copy, { position, frames }: Speech): Sound {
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
