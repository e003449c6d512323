import { SITE_LIMITS } from '../limits.js';
import { SourceIndex } from '../source-index.js';
import { EmergencyQueue } from './queue.js';
import {
  type Description,
  type Emergency,
  type EmergencyStatus,
  isLive,
  isUnended,
  LIVE,
  messageOf,
  type Subject,
  silent,
} from './record.js';

/** The dispatcher's Redis can lose what it has acknowledged. A silent record also waits for a late cancel. */
const KEEP_STORED_MS = { ended: 10 * 60_000, silent: 60 * 60_000 };
/** How long a live record that no machine holds may go unheard: three times the longest that a caller waits to repeat. */
export const SILENCE_MS = 40_000;
/** A cancel or an END is matched against this many of its user's latest records. */
const RECORDS_PER_SUBJECT = 16;

export interface EmergenciesHost {
  /** Milliseconds since 1970, and whole milliseconds by a monotonic clock. */
  now(): number;
  uptime(): number;
  /** A record of undefined is deleted. */
  save(id: string, record: Emergency | undefined): void;
  /** A record has had to make way before the dispatcher had it. */
  onDropped(record: Emergency): void;
}

interface Entry<Described extends Description> {
  record: Emergency<Described>;
  raisedUptime: number;
}

interface Deadline {
  heardAt: number;
  uptime: number;
  outcome: string;
}

/**
 * A site's record of each emergency. A live one is either held by the machine that shows it, which will say how it
 * ends, or has a deadline by which it must be heard again.
 */
export class Emergencies<Described extends Description = Description> {
  readonly queue = new EmergencyQueue();
  readonly #host: EmergenciesHost;
  readonly #entries = new Map<string, Entry<Described>>();
  readonly #bySubject = new Map<string, string[]>();
  /** The ID of the record that each machine holds. */
  readonly #held = new Map<string, string>();
  readonly #deadlines = new Map<string, Deadline>();
  /** These two choose what makes way, so that a flood from one address costs only its own records. */
  readonly #unheld = new SourceIndex();
  readonly #over = new SourceIndex();
  #version = 0;

  constructor(host: EmergenciesHost) {
    this.#host = host;
  }

  /** It changes whenever any record does. */
  get version(): number {
    return this.#version;
  }

  get(id: string): Emergency<Described> | undefined {
    return this.#entries.get(id)?.record;
  }

  /** One user's emergencies that nothing has ended, oldest first. */
  unendedOf(subject: Subject): Emergency<Described>[] {
    return (this.#bySubject.get(keyOf(subject)) ?? []).flatMap((id) => this.get(id) ?? []).filter(isUnended);
  }

  heldBy(machine: string): string | undefined {
    return this.#held.get(machine);
  }

  isHeld(id: string): boolean {
    return isLive(this.get(id)) && !this.#deadlines.has(id);
  }

  /** A user has called for help, for the first time or again. `count` is 0 where that is no news to the control room. */
  raise(description: Described, source: string, count = Number(!description.fromControlRoom)): void {
    const before = this.get(description.id);
    const raisings = (before?.raisings ?? 0) + count;
    const origin = { raisedAt: before?.raisedAt ?? this.#host.now(), source: before?.source ?? source };
    this.#change({ kind: 'emergency', version: 0, raisings, ...origin, ...LIVE, ...description }, this.#host.uptime());
  }

  /** Sets what a machine shows. What it showed before stays live, if it is, for as long as it is heard. */
  hold(machine: string, description: Described | undefined, source: string): void {
    const before = this.#held.get(machine);
    if (before !== undefined && before !== description?.id) this.release(before, 'displaced');
    if (!description) return void this.#held.delete(machine);
    this.#held.set(machine, description.id);
    this.#clearDeadline(description.id);
    this.#refresh(description, source);
  }

  /** For an emergency that no machine shows. It falls silent, with `outcome`, unless it is heard again in time. */
  hear(description: Described, source: string, lifetimeMs: number, outcome = ''): void {
    this.#refresh(description, source);
    this.#clearDeadline(description.id);
    this.release(description.id, outcome, lifetimeMs);
  }

  /** Gives a live record a deadline, unless it has one. */
  release(id: string, outcome: string, lifetimeMs = SILENCE_MS): void {
    const record = this.get(id);
    if (!record || !isLive(record) || this.#deadlines.has(id)) return;
    this.#deadlines.set(id, { heardAt: this.#host.now(), uptime: this.#host.uptime() + lifetimeMs, outcome });
    this.#unheld.add(id, record.source);
    if (this.#deadlines.size > SITE_LIMITS.unheldEmergencies) this.#lapse(this.#unheld.mostDispensable ?? id);
  }

  /** `at` is when it was last heard, if that was earlier than now. */
  end(id: string, status: EmergencyStatus, at = this.#host.now()): void {
    const entry = this.#entries.get(id);
    if (!entry || !isUnended(entry.record) || entry.record.onAir === status.onAir) return;
    const endedUptime = Math.max(1, this.#host.uptime() - Math.max(0, this.#host.now() - at));
    this.#clearDeadline(id);
    this.#change({ endedAt: at, ...withoutEnd(entry.record), ...status }, entry.raisedUptime, endedUptime);
  }

  /** Takes up the last run's records. The machines that are restored next take hold of theirs. */
  restore(records: Emergency<Described>[]): void {
    for (const record of records.toSorted((a, b) => a.version - b.version)) {
      this.#version = Math.max(this.#version, record.version);
      if (this.#entries.has(record.id) || this.#hasExpired(record)) continue;
      this.#keep(record, this.#host.uptime(), 0);
      this.release(record.id, '');
    }
  }

  /** To be called about once a second. */
  sweep(): void {
    const uptime = this.#host.uptime();
    for (const [id, deadline] of this.#deadlines) if (deadline.uptime <= uptime) this.#lapse(id);
    for (const [id, entry] of this.#entries) {
      if (isLive(entry.record) || !this.queue.isStored(id)) continue;
      if (this.#hasExpired(entry.record)) this.#forget(id);
      else if (entry.record.storedAt === undefined) {
        entry.record = { storedAt: this.#host.now(), ...entry.record };
        this.#host.save(id, entry.record);
      }
    }
  }

  #refresh(description: Described, source: string): void {
    const entry = this.#entries.get(description.id);
    if (!entry || !isLive(entry.record)) {
      this.raise(description, source);
      return;
    }
    const { record } = entry;
    const { locationHex = record.locationHex, organization } = description;
    if (locationHex === record.locationHex && organization === record.organization) return;
    this.#change({ ...record, locationHex, organization }, entry.raisedUptime);
  }

  #lapse(id: string): void {
    const deadline = this.#deadlines.get(id);
    if (deadline) this.end(id, silent(deadline.outcome), deadline.heardAt);
  }

  #clearDeadline(id: string): void {
    if (this.#deadlines.delete(id)) this.#unheld.delete(id);
  }

  /** Versions follow the clock where they can, so that they still rise after Redis has lost the records. */
  #change(record: Emergency<Described>, raisedUptime: number, endedUptime = 0): void {
    this.#version = Math.max(this.#version + 1, this.#host.now());
    this.#keep({ ...record, version: this.#version }, raisedUptime, endedUptime);
  }

  #keep(record: Emergency<Described>, raisedUptime: number, endedUptime: number): void {
    const { id, source } = record;
    const siblings = this.#bySubject.get(keyOf(record)) ?? [];
    if (!siblings.includes(id)) this.#bySubject.set(keyOf(record), [...siblings, id].slice(-RECORDS_PER_SUBJECT));
    this.#entries.set(id, { record, raisedUptime });
    this.#host.save(id, record);
    this.queue.put(messageOf(record, raisedUptime, endedUptime), source);
    if (isLive(record)) this.#over.delete(id);
    else this.#over.add(id, source);
    if (this.#over.size > SITE_LIMITS.pastEmergencies) this.#forget(this.#over.mostDispensable ?? id);
  }

  #forget(id: string): void {
    const record = this.get(id);
    if (!record) return;
    if (!this.queue.isStored(id)) this.#host.onDropped(record);
    const siblings = this.#bySubject.get(keyOf(record))?.filter((each) => each !== id) ?? [];
    if (siblings.length > 0) this.#bySubject.set(keyOf(record), siblings);
    else this.#bySubject.delete(keyOf(record));
    this.#entries.delete(id);
    this.#over.delete(id);
    this.queue.delete(id);
    this.#host.save(id, undefined);
  }

  #hasExpired(record: Emergency<Described>): boolean {
    const keepMs = KEEP_STORED_MS[isUnended(record) ? 'silent' : 'ended'];
    return record.storedAt !== undefined && Math.abs(this.#host.now() - record.storedAt) > keepMs;
  }
}

function keyOf({ alarmKind, groupId, userId }: Subject): string {
  return JSON.stringify([alarmKind, groupId, userId]);
}

function withoutEnd<Stored extends Emergency>({ endedAt, storedAt, ...record }: Stored): Stored {
  return record as Stored;
}
