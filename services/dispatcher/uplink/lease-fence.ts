import { LEASES, type LinkLease } from '../picture/relays.js';
import { Displaced, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import type { Cell } from '../store/records.js';
import type { CellAddress } from '../store/store.js';
import { type Transaction, transact } from '../store/transaction.js';

/**
 * One link's hold on its relay's lease. Every write checks the lease and renews it, and so fails once a newer link has
 * taken over, or once Redis has forgotten an earlier write. Calls must not overlap.
 */
export class LeaseFence {
  readonly #replica: Replica;
  readonly #linkId: string;
  readonly #lease: Cell<LinkLease>;
  readonly #relayUptimeMs: () => number;
  #writes = 0;
  #heartbeats = 0;
  #wroteAt = performance.now();

  /** `relayUptimeMs` answers with the least that the relay's uptime can be by now. */
  constructor(replica: Replica, relayId: string, linkId: string, relayUptimeMs: () => number) {
    this.#replica = replica;
    this.#linkId = linkId;
    this.#lease = LEASES.cell(relayId);
    this.#relayUptimeMs = relayUptimeMs;
  }

  /** Takes the lease from whichever link holds it. */
  take(transaction: Transaction, uptimeMs: number): void {
    const { now } = transaction;
    const holder = { link: this.#linkId, replica: this.#replica.id };
    transaction.set(this.#lease, { ...holder, writes: 0, heartbeats: 0, renewedAt: now, uptimeMs, uptimeAt: now });
  }

  /** The next write stores the count, by which relays/probe.ts tells that the relay is alive. */
  countHeartbeat(): void {
    this.#heartbeats++;
  }

  /** Keeps the lease of a link that has written nothing for over a period, being slow or seldom heard. */
  async renew(): Promise<void> {
    if (performance.now() - this.#wroteAt > 1.25 * this.#replica.limits.heartbeatMs) await this.write([], () => {});
  }

  read<T extends object>(cell: Cell<T>): Promise<T | undefined> {
    return transact(this.#replica.store, async (transaction) => {
      await transaction.load([this.#lease, cell]);
      this.#check(transaction);
      return transaction.get(cell);
    });
  }

  async write<T>(cells: CellAddress[], work: (transaction: Transaction) => T | Promise<T>): Promise<T> {
    const result = await transact(this.#replica.store, async (transaction) => {
      const uptimeMs = this.#relayUptimeMs();
      await transaction.load([this.#lease, ...cells]);
      const { now } = transaction;
      const counts = { writes: this.#writes + 1, heartbeats: this.#heartbeats };
      const renewal = { ...counts, renewedAt: now, uptimeMs, uptimeAt: now };
      transaction.set(this.#lease, { ...this.#check(transaction), ...renewal });
      return work(transaction);
    });
    this.#wroteAt = performance.now();
    this.#writes++;
    return result;
  }

  #check(transaction: Transaction): LinkLease {
    const lease = transaction.get(this.#lease);
    if (lease?.link === this.#linkId && lease.writes === this.#writes) return lease;
    if (lease && lease.link !== this.#linkId) throw new Displaced();
    throw new Refused('UNAVAILABLE', "the dispatcher's Redis no longer holds what this link sent; connect again");
  }
}
