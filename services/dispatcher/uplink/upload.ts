import type { UploadPart } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { UploadBurstRequest } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { messageOf, Refused } from '../refusal.js';

/** Five minutes at the highest rate of AMR-WB come to just under half of this. */
const MAX_UPLOAD_OCTETS = 2 * 2 ** 20;

/** Puts a kept burst together from its parts. */
export class Upload {
  #parts: Buffer[] = [];
  #octets = 0;

  /** Answers with the burst after its last part, or throws a `Refused` then. */
  add({ data, last }: UploadPart): UploadBurstRequest | undefined {
    this.#octets += data.length;
    const fits = this.#octets <= MAX_UPLOAD_OCTETS;
    if (fits && data.length > 0) this.#parts.push(data);
    if (!last) return undefined;
    const whole = Buffer.concat(this.#parts);
    this.#parts = [];
    this.#octets = 0;
    if (!fits) throw new Refused('INVALID_REQUEST', `upload: expected at most ${MAX_UPLOAD_OCTETS} octets`);
    try {
      return UploadBurstRequest.decode(whole);
    } catch (error) {
      throw new Refused('INVALID_REQUEST', `upload: expected an UploadBurstRequest: ${messageOf(error)}`);
    }
  }
}
