/** What a relay keeps in Redis. docs/architecture.md has the keys. */
import { crc32 } from 'node:zlib';

import type { Service } from '../../../libs/calls/carrier.js';
import type { Instance } from '../../../libs/calls/station.js';
import type { Timer } from '../../../libs/calls/timers.js';
import type { Profile } from '../../../libs/monp/messages.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { ClockRecord } from '../clock.js';
import type { Emergency } from '../emergencies/record.js';
import type { History } from '../engine/private-views.js';
import type { UsedKeyRecord } from '../security/call-security.js';

export const FORMAT_VERSION = 1;

export interface StoredTimer {
  /** By the relay's steady clock. */
  deadline: number;
  /** What it was started with, in milliseconds. The first release did not store it. */
  length?: number;
  /** Names the timer's BullMQ job. A job of any other generation is ignored. */
  generation: string;
}

export type StoredTimers = Partial<Record<Timer, StoredTimer>>;

export type MachineRecord = Instance<RelayStates> & {
  profile: Profile;
  /** MCPTT if absent. */
  service?: Service;
  timers: StoredTimers;
  /** Only of a private call. */
  history?: History;
  /** The address of the datagram that created it, against which it is counted. */
  source?: string;
};

/** Where a radio was heard. Written when the address changes, so `heardAt` and `groupId` are as of then. */
export interface RadioRecord {
  kind: 'radio';
  userId: string;
  address: string;
  heardAt: number;
  /** Empty if the radio has been heard on no group. */
  groupId: string;
}

/** A command that was carried out, and must not be again. */
export interface CommandRecord {
  kind: 'command';
  id: string;
  ranAt: number;
}

/** All that a relay takes up again after a restart. */
export type StateRecord = MachineRecord | RadioRecord | CommandRecord | UsedKeyRecord | Emergency | ClockRecord;

/** One run of the relay's process, which numbers its events from 1. */
export interface EpochRecord {
  id: string;
  /** Orders epochs without a clock. */
  ordinal: number;
  /** The number of its latest event. */
  last: number;
  /** Its emergencies have records. They have none if it ran an older release, or handed its events over. */
  recorded?: boolean;
}

/** What the outbox holds, apart from the events themselves. */
export interface OutboxIndex {
  /** The first epoch that used this outbox. Absent from a Redis that is new or was wiped. */
  origin?: string;
  /** Oldest first. */
  epochs: readonly EpochRecord[];
}

export interface OutboxEntry {
  number: number;
  urgent: boolean;
  /** An encoded `Event`. */
  event: Buffer;
}

export class NewerFormatError extends Error {
  override readonly name = 'NewerFormatError';
  readonly code = 'NEWER_FORMAT';

  constructor(version: number) {
    super(
      `Redis holds relay data in format ${version}, and this release reads up to format ${FORMAT_VERSION}. ` +
        'Run the release that wrote it, or a later one.',
    );
  }
}

/** A power cut can garble a value on disk, and Redis would not notice. The first release stored no checksum. */
const CHECKSUM = /,"crc":(\d+)\}$/;

export function serialise(record: StateRecord | EpochRecord): string {
  const fields = JSON.stringify({ v: FORMAT_VERSION, ...record }).slice(0, -1);
  return `${fields},"crc":${crc32(fields)}}`;
}

/** Undefined if the text is not a record of ours, or is damaged. */
export function deserialise<Stored extends StateRecord | EpochRecord>(text: string): Stored | undefined {
  const checksum = CHECKSUM.exec(text);
  if (checksum && Number(checksum[1]) !== crc32(text.slice(0, checksum.index))) return undefined;
  let parsed: { v?: unknown; crc?: number } | null;
  try {
    parsed = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (typeof parsed?.v !== 'number') return undefined;
  const { v, crc, ...record } = parsed;
  if (v > FORMAT_VERSION) throw new NewerFormatError(v);
  return record as Stored;
}
