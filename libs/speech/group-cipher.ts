import { decodeFloor } from '../floor/wire.js';
import type { GroupProtection } from '../keying/group-keyring.js';
import { CiphertextDetector, isSpeech } from '../media/ciphertext.js';
import type { MemberKey, Protect } from '../media/group-srtp.js';
import type { MediaCipher, Stream } from './cipher.js';
import type { MediaProblem } from './problem.js';
import { KEY_MISSING } from './problem.js';

const SRTP_STREAMS = { audio: 'rtp', floor: 'rtcp' } as const;

const NOT_PROTECTED: MediaProblem = {
  code: 'not-protected',
  message: 'a radio sends in the clear on a protected group, and is not played',
};

const REPLAYED: MediaProblem = {
  code: 'replayed',
  message: 'speech repeats packet numbers that its sender has used under this key, and is not played',
};
/** A mesh may deliver each packet a few times over, but not so many with nothing new between them. */
const REPLAYS_IN_A_ROW = 25;

/** What one stream's packets have shown. */
interface Evidence {
  latest?: 'readable' | 'encrypted' | 'clear';
  hasRead: boolean;
}

/** What has been seen while these keys were held. */
interface Seen extends Record<Stream, Evidence> {
  keys: readonly MemberKey[] | undefined;
}

/**
 * For one group call or broadcast. A stream that is protected never falls back to the clear. On one that is not, ciphertext is
 * recognised and never taken for speech.
 */
export class GroupCipher implements MediaCipher {
  readonly #protection: GroupProtection | undefined;
  readonly #protect: Protect | undefined;
  readonly #detector = new CiphertextDetector();
  #seen = unseen(undefined);
  #replays = 0;

  constructor(protection: GroupProtection | undefined) {
    this.#protection = protection;
    this.#protect = protection?.srtp.newSender();
  }

  get isProtected(): boolean {
    return this.#protection !== undefined;
  }

  get problem(): MediaProblem | undefined {
    const latest = this.#evidence.map((each) => each.latest);
    if (this.#hasNoKey || latest.includes('encrypted')) return KEY_MISSING;
    if (latest.includes('clear')) return NOT_PROTECTED;
    return this.#replays >= REPLAYS_IN_A_ROW ? REPLAYED : undefined;
  }

  /** One radio with the wrong key must not keep the control room from those that it has heard. */
  get canSend(): boolean {
    return !this.#hasNoKey && this.#evidence.every(({ latest, hasRead }) => hasRead || latest !== 'encrypted');
  }

  wrap(stream: Stream, packet: Buffer): Buffer | undefined {
    if (!this.canSend) return undefined;
    return this.#protection?.[stream] ? this.#protect?.(SRTP_STREAMS[stream], packet) : packet;
  }

  unwrap(stream: Stream, bytes: Buffer): Buffer | undefined {
    const protection = this.#protection?.[stream] ? this.#protection : undefined;
    const opened = protection?.srtp.open(SRTP_STREAMS[stream], bytes);
    if (stream === 'audio') this.#replays = opened === 'replayed' ? this.#replays + 1 : 0;
    if (opened === 'replayed') return undefined;
    if (opened instanceof Buffer) return this.#read(stream, opened);
    const detector = this.#detector;
    const isEncrypted = stream === 'audio' ? detector.isEncryptedRtp(bytes) : detector.isEncryptedRtcp(bytes);
    if (isEncrypted) this.#current[stream].latest = 'encrypted';
    else if (!protection) return this.#read(stream, bytes);
    else if (isClear(stream, bytes)) this.#current[stream].latest = 'clear';
    return undefined;
  }

  /** A stray datagram is passed on too, but shows nothing. */
  #read(stream: Stream, packet: Buffer): Buffer {
    const isNews = this.#current[stream].latest !== 'readable' && isClear(stream, packet);
    if (isNews) this.#current[stream] = { latest: 'readable', hasRead: true };
    return packet;
  }

  get #hasNoKey(): boolean {
    return this.#protection?.srtp.keys.length === 0;
  }

  /** What could not be read says nothing of new keys. */
  get #current(): Seen {
    const keys = this.#protection?.srtp.keys;
    if (keys !== this.#seen.keys) this.#seen = unseen(keys);
    return this.#seen;
  }

  get #evidence(): Evidence[] {
    const { audio, floor } = this.#current;
    return [audio, floor];
  }
}

function isClear(stream: Stream, packet: Buffer): boolean {
  return stream === 'audio' ? isSpeech(packet) : decodeFloor(packet).length > 0;
}

function unseen(keys: Seen['keys']): Seen {
  return { keys, audio: { hasRead: false }, floor: { hasRead: false } };
}
