import { type RelayParts, Term } from '../term.js';
import type { Lease } from './lease.js';
import { Overheard } from './overheard.js';

/** Begins and ends terms on air as the lease comes and goes. Between them, the process only listens. */
export class Succession {
  readonly #parts: RelayParts;
  readonly #lease: Lease;
  readonly #overheard: Overheard;
  /** Past terms that have yet to hand over their events. */
  readonly #leaving = new Set<Term>();
  #term: Term | undefined;

  constructor(parts: RelayParts, lease: Lease) {
    this.#parts = parts;
    this.#lease = lease;
    this.#overheard = new Overheard(parts.config);
  }

  get term(): Term | undefined {
    return this.#term;
  }

  async open(): Promise<void> {
    this.#standDown();
    // A floating address is on the other host for now.
    await this.#parts.air.open({ wait: true });
    await this.#lease.open();
    this.#lease.on('role', (role) => {
      if (role === 'waiting') this.#standDown();
      else if (!this.#term) void this.#takeOver();
    });
    if (this.#lease.role !== 'waiting') await this.#takeOver({ atStartUp: true });
  }

  async close(): Promise<void> {
    this.#lease.removeAllListeners('role');
    await Promise.all([this.#term, ...this.#leaving].map((term) => term?.close()));
    await this.#parts.air.close();
    await this.#lease.close();
  }

  async #takeOver({ atStartUp = false } = {}): Promise<void> {
    const since = performance.now();
    const term = new Term(this.#parts);
    this.#term = term;
    await this.#parts.air.speak(true);
    await term.load().catch((error: unknown) => {
      if (atStartUp) throw error;
      // Nobody else is on air, so the radios are served from memory.
      this.#parts.log.error({ cause: String(error) }, 'Not using Redis');
      term.outbox.open(undefined);
    });
    if (term === this.#term) term.serve(this.#overheard.take(since));
  }

  #standDown(): void {
    const { air } = this.#parts;
    const term = this.#term;
    this.#term = undefined;
    if (term) {
      this.#leaving.add(term);
      void term.standDown().then(() => this.#leaving.delete(term));
    }
    air.listen((datagram) => this.#overheard.hear(datagram));
    void air.speak(false);
  }
}
