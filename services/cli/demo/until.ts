import { setTimeout as sleep } from 'node:timers/promises';
import { DispatcherError } from '../../../libs/client/error.js';

const POLL_MS = 50;
const PATIENCE_MS = 30_000;
/** A process that was suspended has not been waiting, so one round counts for this at most. */
const LONGEST_ROUND_MS = 1000;

/** What the script waited for did not happen, as when the user has overtaken it from the console. */
export class OffScript extends Error {}

/** Asks until `isSo`. A refusal counts as no: the link or Redis may be recovering from a stall. */
export async function until(what: string, isSo: () => boolean | Promise<boolean>, signal: AbortSignal): Promise<void> {
  let refusal = '';
  for (let waitedMs = 0; waitedMs < PATIENCE_MS; ) {
    const since = performance.now();
    try {
      if (await isSo()) return;
    } catch (error) {
      if (!(error instanceof DispatcherError)) throw error;
      refusal = ` (${error.message})`;
    }
    await sleep(POLL_MS, undefined, { signal });
    waitedMs += Math.min(performance.now() - since, LONGEST_ROUND_MS);
  }
  throw new OffScript(`The script stops here: it waited in vain for ${what}${refusal}.`);
}
