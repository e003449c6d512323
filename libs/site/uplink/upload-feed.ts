import type { Refusal } from '../../api/monp/gateway/v1/commands.js';
import type { UploadPart } from '../../api/monp/gateway/v1/uplink.js';

const BUSY: Refusal = { reason: 'REFUSAL_REASON_UNAVAILABLE', message: 'another upload is on its way' };
const LOST: Refusal = { reason: 'REFUSAL_REASON_UNAVAILABLE', message: 'the link has ended' };

/** Delivers an encoded `UploadBurstRequest`. Resolves with nothing once the relay may forget it. */
export type Uploader = (upload: Buffer) => Promise<Refusal | undefined>;

/** One link's upload, cut into parts so that anything else can go between them. It has no deadline. */
export class UploadFeed {
  readonly #onReady: () => void;
  #unsent: Buffer | undefined;
  #settle: ((refusal: Refusal | undefined) => void) | undefined;
  #isClosed = false;

  constructor(onReady: () => void) {
    this.#onReady = onReady;
  }

  readonly upload: Uploader = async (upload) => {
    if (this.#isClosed || this.#settle) return this.#isClosed ? LOST : BUSY;
    this.#unsent = upload;
    this.#onReady();
    return new Promise((resolve) => {
      this.#settle = resolve;
    });
  };

  take(maxOctets: number): UploadPart | undefined {
    const unsent = this.#unsent;
    if (!unsent) return undefined;
    const last = unsent.length <= maxOctets;
    this.#unsent = last ? undefined : unsent.subarray(maxOctets);
    return { data: unsent.subarray(0, maxOctets), last };
  }

  onOutcome(refusal: Refusal | undefined): void {
    this.#settle?.(refusal);
    this.#settle = undefined;
  }

  close(): void {
    this.#isClosed = true;
    this.onOutcome(LOST);
  }
}
