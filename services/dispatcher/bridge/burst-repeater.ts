import type { BridgedScene } from '../../../libs/api/monp/gateway/v1/bridge.js';
import type { Burst } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { BusSubscription } from '../voice/bus/bus.js';
import { BurstChunk, groupChannel } from '../voice/bus/channels.js';
import type { VoiceParts } from '../voice/parts.js';
import { RepeatedBurst } from './repeated-burst.js';

/** The bursts that are known at once, whether they wait, are spoken or are passed over. */
const MAX_BURSTS = 32;
/** Two relays' copies of one burst arrive at most this far apart. */
const DUPLICATE_SLACK_MS = 2000;

interface KnownBurst {
  repeated: RepeatedBurst;
  /** The relays that have reported this burst. The next one that any of them reports is another. */
  heardBy: Set<string>;
  expiry: NodeJS.Timeout;
}

/** Speaks the other scenes' bursts on one bridged group at one relay, one after another in the order of arrival. */
export class BurstRepeater {
  /** Those of all the relays that bridge the group. */
  scenes: BridgedScene[] = [];
  readonly #parts: VoiceParts;
  readonly #relayId: string;
  readonly #subscription: BusSubscription;
  /** By burst ID. */
  readonly #known = new Map<string, KnownBurst>();
  #waiting: RepeatedBurst[] = [];
  #speaking: RepeatedBurst | undefined;

  constructor(parts: VoiceParts, relayId: string, groupId: string) {
    this.#parts = parts;
    this.#relayId = relayId;
    this.#subscription = parts.bus.subscribe(groupChannel(groupId), (bytes) => this.#take(BurstChunk.decode(bytes)));
    // It takes effect once Redis is back.
    this.#subscription.ready.catch(() => {});
  }

  close(): void {
    this.#subscription.cancel();
    this.#waiting = [];
    this.#speaking?.end();
    for (const { expiry } of this.#known.values()) clearTimeout(expiry);
    this.#known.clear();
  }

  #take({ burst, speech }: BurstChunk): void {
    const known = burst && (this.#known.get(burst.id) ?? this.#admit(burst));
    if (!known) return;
    const { repeated, expiry } = known;
    expiry.refresh();
    repeated.burst = burst;
    repeated.add(speech);
    if (burst.duration) repeated.complete();
    this.#speakNext();
  }

  #admit(burst: Burst): KnownBurst | undefined {
    if (burst.duration || !this.#isSpokenAtAScene(burst)) return undefined;
    const [oldest] = this.#known.keys();
    if (oldest !== undefined && this.#known.size >= MAX_BURSTS) this.#forget(oldest);
    const original = [...this.#known.values()].find((earlier) => isDuplicate(burst, earlier));
    const repeated = new RepeatedBurst(this.#parts, burst);
    const expiry = setTimeout(() => this.#forget(burst.id), this.#parts.replica.limits.talkSilenceMs);
    const known = { repeated, heardBy: (original?.heardBy ?? new Set<string>()).add(burst.relayId), expiry };
    this.#known.set(burst.id, known);

    // What this relay hears for itself, its scene has heard.
    if (burst.relayId === this.#relayId) {
      for (const each of this.#known.values()) if (each.heardBy === known.heardBy) each.repeated.end();
    } else if (original) repeated.end();
    else this.#waiting = [...this.#waiting.filter(({ isOver }) => !isOver), repeated].slice(-MAX_BURSTS);
    return known;
  }

  /** A relay marks what it hears from another as mirrored, but may not have learnt that relay's source yet. */
  #isSpokenAtAScene({ relayId, ssrc, talkId }: Burst): boolean {
    const calls = this.scenes.flatMap((scene) => [scene, ...scene.broadcasts]);
    const isOverheard = ssrc !== 0 && calls.some((call) => call.ssrc === ssrc) && talkId === '';
    return !isOverheard && this.#sceneOf(relayId) !== undefined;
  }

  #speakNext(): void {
    if (this.#speaking) return;
    this.#waiting = this.#waiting.filter(({ isOver }) => !isOver);
    const next = this.#waiting.shift();
    if (!next) return;
    this.#speaking = next;
    const callId = (): string => this.#callFor(next.burst) ?? '';
    next.speakAt(this.#relayId, callId, () => {
      this.#speaking = undefined;
      this.#speakNext();
    });
  }

  /** The ID of this relay's call that goes with the burst's. */
  #callFor({ relayId, callId, callType }: Burst): string | undefined {
    const here = this.#sceneOf(this.#relayId);
    if (callType !== 'CALL_TYPE_BROADCAST') return here?.callId;
    const origin = this.#sceneOf(relayId)?.broadcasts.find((each) => each.callId === callId);
    return here?.broadcasts.find(({ mirrored, airCallId }) => mirrored && airCallId === origin?.airCallId)?.callId;
  }

  #sceneOf(relayId: string): BridgedScene | undefined {
    return this.scenes.find((scene) => scene.relayId === relayId);
  }

  /** What has arrived of it is still spoken. */
  #forget(burstId: string): void {
    const known = this.#known.get(burstId);
    this.#known.delete(burstId);
    clearTimeout(known?.expiry);
    known?.repeated.complete();
  }
}

/** One radio that two relays hear, or one operator who talks at two relays. */
function isDuplicate(burst: Burst, { repeated, heardBy }: KnownBurst): boolean {
  const { burst: earlier, isWhole, arrivedAt } = repeated;
  if (heardBy.has(burst.relayId) || (isWhole && performance.now() - arrivedAt > DUPLICATE_SLACK_MS)) return false;
  if (burst.talkId === '') return burst.ssrc !== 0 && burst.ssrc === earlier.ssrc;
  return earlier.talkId !== '' && !isWhole && burst.operator === earlier.operator;
}
