/** What a survey found. `--json` prints it as it is. */
import type { IeiSpelling } from '../../../libs/monp/encode.js';
import type { Fit } from './dialect.js';
import type { Protection, Stream } from './media.js';
import type { LIMITS, UnreadableKind } from './notebook.js';
import type { Radio } from './radios.js';
import type { Group, Traffic } from './signalling.js';
import type { Tally } from './tally.js';
import type { Measurement } from './timers.js';

export type GroupFindings = Group & { streams: Stream[] };

export interface Findings {
  datagrams: number;
  /** From the addresses of `--ignore`. */
  ignored: number;
  seconds: number;
  groups: GroupFindings[];
  privateCalls: Traffic & { streams: Stream[] };
  /** Media that no SDP named, at an address that no group has. */
  otherStreams: Stream[];
  radios: Radio[];
  profiles: Tally<Fit>;
  ieiStyles: Tally<IeiSpelling>;
  ieis: Tally;
  carriers: Tally;
  timers: Measurement[];
  unreadable: { count: number; kinds: UnreadableKind[] };
  /** UDP that is neither MONP nor media. Its content is not kept. */
  otherTraffic: { destination: string; count: number }[];
  limitsReached: (keyof typeof LIMITS)[];
}

export function hasSeen(streams: Stream[], kind: 'speech' | 'floor', protection: Protection): boolean {
  return streams.some((stream) => stream[kind].countOf(protection) > 0);
}
