const FIRST_MS = 100;
export const LONGEST_BACKOFF_MS = 2_000;

/** Jittered, so that the clients of a restarted dispatcher do not all return at once. */
export function backoffMs(failures: number): number {
  return Math.min(LONGEST_BACKOFF_MS, FIRST_MS * 2 ** failures) * (0.5 + Math.random() / 2);
}
