import type { Spread } from '../rig/latencies.js';
import type { Capacity } from '../rig/load.js';
import type { Rig } from '../rig/rig.js';

/** One line of the table. */
export interface Row {
  measure: string;
  product: string;
  baseline: string;
  target: string;
  met: boolean;
  /** The numbers behind the words: milliseconds, unless the name says otherwise. */
  figures: object;
}

/** Runs `work` on a fresh rig, and closes that. */
export type Stage = <Result>(name: string, work: (rig: Rig) => Promise<Result>) => Promise<Result>;

export type Measure = (stage: Stage) => Promise<Row[]>;

export function figure(value: number): string {
  if (!Number.isFinite(value)) return '∞';
  return value.toLocaleString('en', value < 100 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 0 });
}

export function spreadInWords({ median, p99 }: Spread): string {
  return `median ${figure(median)} ms, p99 ${figure(p99)} ms`;
}

export function capacityInWords({ rate, atLeast }: Capacity): string {
  return `${atLeast ? 'at least ' : ''}${figure(Number(rate.toPrecision(2)))} a second`;
}
