import type { Warnings } from '../health/warnings.js';
import { Displaced, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';

/**
 * Warns control rooms while the work on a relay's message fails or drags on. A link takes one message at a time, so
 * either holds up the relay's emergencies, though the relay may well read as online. `graceMs` is what the work may spend waiting by design.
 */
export async function warnIfStalled<T>(
  { replica: { limits }, warnings }: { replica: Replica; warnings: Warnings },
  relayId: string | undefined,
  work: Promise<T>,
  graceMs = 0,
): Promise<T> {
  if (relayId === undefined) return work;
  const warn = (problem: string): void => {
    const message = `what relay ${relayId} sends is not being stored: ${problem}`;
    warnings.raise({ kind: 'KIND_RELAY_NOT_STORED', incomplete: true, message, relayId }, limits.warningMs);
  };
  const stalled = setInterval(warn, limits.stallMs + graceMs, 'a write has not finished');
  try {
    return await work;
  } catch (error) {
    // What a displaced link could not store, the newer one carries.
    if (!(error instanceof Displaced)) warn(error instanceof Refused ? error.message : "the dispatcher's log says why");
    throw error;
  } finally {
    clearInterval(stalled);
  }
}
