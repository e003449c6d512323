/** Making load, and waiting for what comes of it. */
import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 120_000;
/** Sends that fall due together are cut into runs of this many, so that answers are still read in between. */
const RUN = 200;
const BISECTIONS = 3;

/** Open loop: calls `send` on schedule, whatever has come back. Answers with the rate that it managed. */
export async function atRate(perSecond: number, count: number, send: (number: number) => void): Promise<number> {
  const startedAt = performance.now();
  for (let sent = 0; sent < count; ) {
    const due = Math.min(count, Math.floor(((performance.now() - startedAt) * perSecond) / 1000) + 1);
    const last = Math.min(due, sent + RUN);
    while (sent < last) send(sent++);
    await (sent < due ? new Promise(setImmediate) : sleep(startedAt + (sent * 1000) / perSecond - performance.now()));
  }
  return (count * 1000) / (performance.now() - startedAt);
}

export async function until(what: string, holds: () => boolean | Promise<boolean>, everyMs = 10): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  while (!(await holds())) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting until ${what}.`);
    await sleep(everyMs);
  }
}

/** Waits until a count has stood still for half a second. */
export async function untilSettled(count: () => number | Promise<number>): Promise<void> {
  for (let before = -1, now = await count(); now !== before; [before, now] = [now, await count()]) await sleep(500);
}

export interface Trial {
  /** What was really sent, a second. */
  rate: number;
  keptUp: boolean;
}

export interface Capacity {
  rate: number;
  /** The load process could send no faster, so the true figure is higher. */
  atLeast: boolean;
}

/** Doubles the rate until a trial fails, and then closes in on the highest that passes. */
export async function findCapacity(first: number, run: (rate: number) => Promise<Trial>): Promise<Capacity> {
  let [passed, failed] = [0, Number.POSITIVE_INFINITY];
  for (let asked = first, bisections = 0; bisections <= BISECTIONS; ) {
    const { rate, keptUp } = await run(asked);
    progress(`${Math.round(rate)} a second: ${keptUp ? 'kept up' : 'fell behind'}`);
    if (keptUp && rate < 0.9 * asked) return { rate: Math.max(rate, passed), atLeast: true };
    if (keptUp) passed = rate;
    else failed = asked;
    if (Number.isFinite(failed)) bisections++;
    asked = Math.round(Number.isFinite(failed) ? (passed + failed) / 2 : 2 * asked);
  }
  return { rate: passed, atLeast: false };
}

export function progress(text: string): void {
  process.stderr.write(`  ${text}\n`);
}
