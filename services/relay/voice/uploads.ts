/** Delivers the kept bursts, one at a time and on a connection of their own. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type ServiceError, status } from '@grpc/grpc-js';
import { type UplinkServiceClient, UplinkServiceService } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Logger } from '../../../libs/logging/logger.js';
import type { RelayMetrics } from '../metrics.js';
import type { Dialler } from '../uplink/dialler.js';
import type { KeptBursts } from './kept-bursts.js';

/** Also finds the bursts that a deposed process has left in Redis. */
const IDLE_MS = 1000;
const BUSY_CHECK_MS = 100;
/** While the uplink has live work, uploads average what one more talker would take. */
const BUSY_BYTES_PER_MS = 3;
/** An upload has this long, and a millisecond for each octet. */
const DEADLINE_MS = 10_000;

export interface UploadParts {
  kept: KeptBursts;
  dialler: Dialler;
  /** Whether live speech or events need the uplink. */
  isBusy: () => boolean;
  isWanted: () => boolean;
  metrics: RelayMetrics;
  log: Logger;
}

/** Resolves when `signal` aborts. */
export async function uploadKeptBursts(parts: UploadParts, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    await drain(parts, signal).catch((error: unknown) => parts.log.debug({ cause: String(error) }, 'No upload'));
    await sleep(IDLE_MS, undefined, { signal }).catch(() => {});
  }
}

async function drain(parts: UploadParts, signal: AbortSignal): Promise<void> {
  const { kept, dialler, isBusy, isWanted, metrics, log } = parts;
  let client: UplinkServiceClient | undefined;
  try {
    for (let next = await kept.oldest(); next && !signal.aborted; next = await kept.oldest()) {
      let outcome = 'unwanted';
      if (isWanted()) {
        const latest = performance.now() + next.upload.length / BUSY_BYTES_PER_MS;
        while (isBusy() && performance.now() < latest) await sleep(BUSY_CHECK_MS, undefined, { signal });
        client ??= dialler.dial();
        const error = await upload(client, next.upload, signal);
        if (error && error.code !== status.INVALID_ARGUMENT) throw error;
        if (error) log.warn({ cause: error.details }, 'The dispatcher refused a kept burst');
        outcome = error ? 'refused' : 'uploaded';
      }
      await next.forget();
      metrics.keptBursts.inc({ outcome });
    }
  } finally {
    client?.close();
  }
}

/** The request is sent as it was stored. */
function upload(client: UplinkServiceClient, request: Buffer, signal: AbortSignal): Promise<ServiceError | null> {
  const { path, responseDeserialize } = UplinkServiceService.uploadBurst;
  const options = { deadline: Date.now() + DEADLINE_MS + request.length };
  return new Promise((resolve) => {
    const asItIs = (bytes: Buffer): Buffer => bytes;
    const cancel = (): void => call.cancel();
    const call = client.makeUnaryRequest(path, asItIs, responseDeserialize, request, options, (error) => {
      signal.removeEventListener('abort', cancel);
      resolve(error);
    });
    signal.addEventListener('abort', cancel);
  });
}
