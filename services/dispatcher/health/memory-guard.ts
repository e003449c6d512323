import type { Warning } from '../../../libs/api/monp/gateway/v1/control_room.js';
import type { Recordings } from '../recordings/recordings.js';
import type { Replica } from '../replica.js';
import type { Memory } from '../store/store.js';
import { DATA_LOSS_WARNING_MS, type Warnings } from './warnings.js';

/** The rest of the store's memory is kept for alarms. */
const USABLE_SHARE = 0.8;
/** These stay whatever happens, so that a subscriber which keeps up never loses its place. */
const NEWEST_EVENTS = 1_000;
const MAX_STEPS = 20;

/** Keeps room for alarms in a store whose memory is limited, by deleting the oldest recordings and then events. */
export class MemoryGuard {
  readonly #replica: Replica;
  readonly #warnings: Warnings;
  readonly #recordings: Recordings;
  #evictions: number | undefined;

  constructor(replica: Replica, warnings: Warnings, recordings: Recordings) {
    this.#warnings = warnings;
    this.#replica = replica;
    this.#recordings = recordings;
  }

  async check(): Promise<void> {
    const { store, metrics, limits } = this.#replica;
    const memory = await store.memory();
    metrics.memoryShare.set(memory.used / memory.limit);
    if (memory.evictions > (this.#evictions ?? Infinity)) {
      const message = "the dispatcher's Redis has evicted data, which may have held alarms";
      this.#warn({ kind: 'KIND_DATA_EVICTED', incomplete: true, message }, DATA_LOSS_WARNING_MS);
    }
    this.#evictions = memory.evictions;
    if (excessOf(memory) <= 0) return;

    const message = "the dispatcher's Redis is nearly full";
    this.#warn({ kind: 'KIND_MEMORY_SHORT', incomplete: false, message }, limits.warningMs);
    for (let step = 0; step < MAX_STEPS; step++) if (!(await this.#shed())) break;
  }

  /** Answers whether there was anything to shed. It aims at sizes, so replicas that shed at once take no more than one. */
  async #shed(): Promise<boolean> {
    const { store, metrics } = this.#replica;
    const recorded = await this.#recordings.trim();
    const memory = await store.memory();
    const { used, limit, logBytes, logEntries } = memory;
    const excess = excessOf(memory);
    // If other data fills the store by itself, the history would be destroyed for nothing.
    if (excess <= 0 || used - recorded - logBytes >= limit) return false;

    if (recorded > 0) {
      await this.#recordings.trim(Math.max(0, recorded - excess));
      metrics.sheddings.inc({ what: 'recordings' });
      const message = 'old recordings are being deleted early, to keep room for alarms';
      this.#warn({ kind: 'KIND_RECORDINGS_SHED', incomplete: false, message }, DATA_LOSS_WARNING_MS);
    } else if (logEntries > NEWEST_EVENTS) {
      const kept = Math.max(NEWEST_EVENTS, Math.floor(logEntries * (1 - excess / logBytes)));
      await store.trimLog(Number.MAX_SAFE_INTEGER, kept);
      metrics.sheddings.inc({ what: 'history' });
      const message = 'old events are being deleted early, to keep room for alarms';
      this.#warn({ kind: 'KIND_HISTORY_SHED', incomplete: false, message }, DATA_LOSS_WARNING_MS);
    } else return false;
    return true;
  }

  #warn(warning: Omit<Warning, 'relayId'>, forMs: number): void {
    this.#warnings.raise({ ...warning, relayId: '' }, forMs);
  }
}

function excessOf({ used, limit }: Memory): number {
  return Math.ceil(used - limit * USABLE_SHARE);
}
