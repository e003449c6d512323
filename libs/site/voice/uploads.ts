/** Delivers the kept bursts, one at a time. */

import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../../logging/logger.js';
import type { Clock } from '../clock.js';
import type { SiteMetrics } from '../metrics.js';
import type { Uplink } from '../uplink/uplink.js';
import { uploadInUtc } from '../uplink/utc.js';
import type { KeptBursts } from './kept-bursts.js';
import { type WholeUploadParts, WholeUploads } from './whole-uploads.js';

/** Also finds the bursts that a deposed process has left in Redis. */
const IDLE_MS = 1000;

export interface UploadParts extends WholeUploadParts {
  kept: KeptBursts;
  clock: Clock;
  uplink: Uplink;
  isWanted: () => boolean;
  metrics: SiteMetrics;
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
  const { kept, clock, uplink, isWanted, metrics, log } = parts;
  const whole = new WholeUploads(parts, signal);
  try {
    for (let next = await kept.oldest(); next && uplink.connected && !signal.aborted; next = await kept.oldest()) {
      let outcome = 'unwanted';
      if (isWanted()) {
        const refusal = await (uplink.uploader ?? whole.upload)(uploadInUtc(clock, next.upload));
        if (refusal && refusal.reason !== 'REFUSAL_REASON_INVALID_REQUEST') throw new Error(refusal.message);
        if (refusal) log.warn({ cause: refusal.message }, 'The dispatcher refused a kept burst');
        outcome = refusal ? 'refused' : 'uploaded';
      }
      await next.forget();
      metrics.keptBursts.inc({ outcome });
    }
  } finally {
    whole.close();
  }
}
