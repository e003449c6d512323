import { setTimeout as sleep } from 'node:timers/promises';
import { type ServiceError, status } from '@grpc/grpc-js';
import { type UplinkServiceClient, UplinkServiceService } from '../../api/monp/gateway/v1/uplink.js';
import type { Dialler } from '../uplink/dialler.js';
import type { Uploader } from '../uplink/upload-feed.js';

const BUSY_CHECK_MS = 100;
/** While the uplink has live work, uploads average what one more talker would take. */
const BUSY_BYTES_PER_MS = 3;
/** An upload has this long, and a millisecond for each octet. */
const DEADLINE_MS = 10_000;

export interface WholeUploadParts {
  dialler: Dialler;
  /** Whether live speech or events need the uplink. */
  isBusy: () => boolean;
}

/** For a dispatcher that takes no uploads on the link: each burst in one request, on a connection of their own. */
export class WholeUploads {
  readonly #parts: WholeUploadParts;
  readonly #signal: AbortSignal;
  #client: UplinkServiceClient | undefined;

  constructor(parts: WholeUploadParts, signal: AbortSignal) {
    this.#parts = parts;
    this.#signal = signal;
  }

  readonly upload: Uploader = async (upload) => {
    const { dialler, isBusy } = this.#parts;
    const latest = performance.now() + upload.length / BUSY_BYTES_PER_MS;
    while (isBusy() && performance.now() < latest) await sleep(BUSY_CHECK_MS, undefined, { signal: this.#signal });
    this.#client ??= dialler.dial();
    const error = await request(this.#client, upload, this.#signal);
    if (!error) return undefined;
    const isInvalid = error.code === status.INVALID_ARGUMENT;
    return { reason: `REFUSAL_REASON_${isInvalid ? 'INVALID_REQUEST' : 'UNAVAILABLE'}`, message: error.details };
  };

  close(): void {
    this.#client?.close();
  }
}

/** The upload is sent as it was stored. */
function request(client: UplinkServiceClient, upload: Buffer, signal: AbortSignal): Promise<ServiceError | null> {
  const { path, responseDeserialize } = UplinkServiceService.uploadBurst;
  const options = { deadline: Date.now() + DEADLINE_MS + upload.length };
  return new Promise((resolve) => {
    const asItIs = (bytes: Buffer): Buffer => bytes;
    const cancel = (): void => call.cancel();
    const call = client.makeUnaryRequest(path, asItIs, responseDeserialize, upload, options, (error) => {
      signal.removeEventListener('abort', cancel);
      resolve(error);
    });
    signal.addEventListener('abort', cancel);
  });
}
