import type { Lease } from '../../../libs/site/lease.js';
import { type RelayHost, Term } from '../term.js';
import { StandbyListener } from './listener.js';

/** Begins and ends terms on air as the lease comes and goes. Between them, the process only listens. */
export class Failover {
  readonly #host: RelayHost;
  readonly #lease: Lease;
  readonly #listener: StandbyListener;
  /** Past terms that have yet to hand over their events. */
  readonly #leaving = new Set<Term>();
  #term: Term | undefined;

  constructor(host: RelayHost, lease: Lease) {
    this.#host = host;
    this.#lease = lease;
    this.#listener = new StandbyListener(host.config);
  }

  get term(): Term | undefined {
    return this.#term;
  }

  async open(): Promise<void> {
    this.#standDown();
    // A floating address is on the other host for now.
    await this.#host.air.open({ wait: true });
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
    await this.#host.air.close();
    await this.#lease.close();
  }

  async #takeOver({ atStartUp = false } = {}): Promise<void> {
    const since = performance.now();
    const term = new Term(this.#host);
    this.#term = term;
    await this.#host.air.speak(true);
    await term.load().catch((error: unknown) => {
      if (atStartUp) throw error;
      // Nobody else is on air, so the radios are served from memory.
      this.#host.log.error({ cause: String(error) }, 'Not using Redis');
      term.parts.site.outbox.open(undefined);
    });
    if (term === this.#term) term.serve(this.#listener.take(since));
  }

  #standDown(): void {
    const { air } = this.#host;
    const term = this.#term;
    this.#term = undefined;
    if (term) {
      this.#leaving.add(term);
      void term.standDown().then(() => this.#leaving.delete(term));
    }
    air.listen((datagram) => this.#listener.hear(datagram));
    void air.speak(false);
  }
}
