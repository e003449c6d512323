import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { Warning } from '../../../libs/api/monp/gateway/v1/control_room.js';
import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { Caller } from '../access/caller.js';
import { seesRelay } from '../access/scope.js';
import { findRelays } from '../picture/relays.js';
import { Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { Table } from '../store/records.js';
import { transact } from '../store/transaction.js';

/** How long a warning of lost data stays. What was lost stays lost, so the operator is given time to read of it. */
export const DATA_LOSS_WARNING_MS = 10 * MINUTE_MS;
/** Beyond so many warnings, relays share one that names none of them. */
const MAX_WARNINGS = 100;
const MANY_RELAYS = { relayId: '', message: 'the dispatcher is failing to store what many relays send' };

/** What each replica warns of, by its ID. `at` is by the store's clock. */
const REPORTS = new Table<{ at: number; warnings: Warning[] }>('warnings', MINUTE_MS);

/** What control rooms must be told about the view that this replica gives them. */
export class Warnings extends EventEmitter<{ change: [] }> {
  readonly #replica: Replica;
  readonly #raised = new Map<string, { warning: Warning; until: number }>();
  /** Those of every replica, since a relay's link and a control room's stream are seldom on the same one. */
  #shared: Warning[] = [];
  #relays = new Map<string, Relay | undefined>();
  #outage: Warning | undefined;

  constructor(replica: Replica) {
    super();
    this.#replica = replica;
  }

  /** Throws while this replica cannot vouch for anything being up to date. */
  requireComplete(): void {
    if (this.#outage) throw new Refused('UNAVAILABLE', this.#outage.message);
  }

  visibleTo(caller: Caller): Warning[] {
    return this.#all.filter(({ relayId }) => relayId === '' || seesRelay(caller, this.#relays.get(relayId)));
  }

  /** Not shared: the store may be what has failed, and perhaps for this replica alone. */
  setOutage(message: string | undefined): void {
    if (message === this.#outage?.message) return;
    this.#outage = message ? { kind: 'KIND_STORE_FAILING', incomplete: true, message, relayId: '' } : undefined;
    this.#announce();
  }

  /** Control rooms see it from the next `share`, and until `forMs` after it was last raised. */
  raise(raised: Warning, forMs: number): void {
    const isOneTooMany = raised.relayId !== '' && this.#raised.size >= MAX_WARNINGS && !this.#raised.has(keyOf(raised));
    const warning = isOneTooMany ? { ...raised, ...MANY_RELAYS } : raised;
    if (!this.#raised.has(keyOf(warning))) this.#replica.log.warn({ kind: warning.kind }, warning.message);
    this.#raised.set(keyOf(warning), { warning, until: performance.now() + forMs });
  }

  /** Stores this replica's warnings and reads the others'. It always writes, so it fails if an alarm's write would. */
  async share(): Promise<void> {
    const { id, store, limits } = this.#replica;
    for (const [key, { until }] of this.#raised) if (until <= performance.now()) this.#raised.delete(key);
    const own = Array.from(this.#raised.values(), ({ warning }) => warning);
    const others = (await REPORTS.scan(store)).filter(([replica]) => replica !== id);
    const { now } = await store.read([REPORTS.cell(id)]);
    const isCurrent = ({ at }: { at: number }): boolean => now - at <= limits.warningMs;

    const all = [...own, ...others.flatMap(([, report]) => (isCurrent(report) ? report.warnings : []))];
    const shared = [...new Map(all.map((warning) => [keyOf(warning), warning])).values()];
    shared.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
    this.#relays = await findRelays(store, shared.map(({ relayId }) => relayId).filter(Boolean));
    if (!isDeepStrictEqual(shared, this.#shared)) {
      this.#shared = shared;
      this.#announce();
    }
    await transact(store, async (transaction) => {
      transaction.set(REPORTS.cell(id), { at: now, warnings: own });
      for (const [replica, report] of others) if (!isCurrent(report)) transaction.delete(REPORTS.cell(replica));
    });
  }

  /** An outage covers every relay. */
  get #all(): Warning[] {
    return this.#outage ? [this.#outage, ...this.#shared.filter(({ relayId }) => relayId === '')] : this.#shared;
  }

  #announce(): void {
    this.#replica.metrics.showWarnings(this.#all);
    this.emit('change');
  }
}

function keyOf({ kind, relayId }: Warning): string {
  return `${kind} ${relayId}`;
}
