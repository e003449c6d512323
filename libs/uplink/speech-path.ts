import type { Speech, VoiceRequest } from '../api/monp/gateway/v1/voice_uplink.js';
import { MAX_LATENESS_MS } from '../media/lateness.js';
import { Throttle } from '../timing/throttle.js';

/** Speech is echoed at most this often. */
const ECHO_MS = 200;
/** With a queue this long on the path, more speech would be too late to play, and would hold up emergencies. */
const CONGESTED_MS = MAX_LATENESS_MS / 2;
/**
 * A message for each 20 ms frame is three quarters headers. So speech is gathered for half of what the round trip
 * takes beyond `NEAR_MS`: hardly at all on a local network, and for five frames on a distant or a crowded link.
 */
const GATHER_MS = { least: 5, most: 100 };
const NEAR_MS = 50;

export type Timing = Pick<VoiceRequest, 'uptimeMs' | 'echo'>;

/**
 * What one end of a voice stream knows of the path, from the other end's echoes of its clock. A socket takes minutes
 * of speech before it pushes back, so only the echoes can tell of a queue. A peer that sends none is sent none.
 */
export class SpeechPath {
  readonly #echoes: Throttle;
  /** When each message of speech was sent that has no echo yet. Congestion keeps it short. */
  #unechoed: number[] = [];
  #heard: { uptimeMs: number; at: number } | undefined;
  #roundTrip: { latest: number; least: number } | undefined;

  /** `sendEcho` is to send a heartbeat. */
  constructor(sendEcho: () => void) {
    this.#echoes = new Throttle(() => ECHO_MS, sendEcho);
  }

  get isCongested(): boolean {
    const [oldest] = this.#unechoed;
    if (oldest === undefined || !this.#roundTrip) return false;
    return performance.now() - oldest > this.#roundTrip.least + ECHO_MS + CONGESTED_MS;
  }

  /** How far apart messages of speech should be. */
  get gatherMs(): number {
    const share = ((this.#roundTrip?.latest ?? 0) - NEAR_MS) / 2;
    return Math.min(Math.max(share, GATHER_MS.least), GATHER_MS.most);
  }

  /** For a message that is being sent. */
  stamp(isSpeech: boolean): Timing {
    const uptimeMs = Math.round(performance.now());
    const heard = this.#heard;
    if (isSpeech && this.#roundTrip) this.#unechoed.push(uptimeMs);
    return { uptimeMs, echo: heard && { uptimeMs: heard.uptimeMs, heldMs: uptimeMs - heard.at } };
  }

  /** For every message that arrives. */
  hear({ uptimeMs, echo }: Timing, isSpeech: boolean): void {
    const now = Math.round(performance.now());
    this.#heard = { uptimeMs, at: now };
    if (!echo) return;
    const latest = Math.max(0, now - echo.uptimeMs - echo.heldMs);
    this.#roundTrip = { latest, least: Math.min(latest, this.#roundTrip?.least ?? latest) };
    this.#unechoed = this.#unechoed.filter((sentAt) => sentAt > echo.uptimeMs);
    if (isSpeech) this.#echoes.request();
  }
}

/** Adds `next` to `run` if it follows without a gap, and answers whether it did. */
export function extend(run: { speech?: Speech } | undefined, { speech: next }: { speech?: Speech }): boolean {
  if (!run?.speech || run.speech.position + run.speech.frames.length !== next?.position) return false;
  run.speech = { position: run.speech.position, frames: [...run.speech.frames, ...next.frames] };
  return true;
}
