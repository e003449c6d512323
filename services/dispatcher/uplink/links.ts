import { RelayCommand } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Pass } from '../access/gate.js';
import { type Delivery, deliveryChannel, reportUndelivered } from '../commands/outcomes.js';
import { asRefused, grpcError, Refused, shuttingDown } from '../refusal.js';
import { readRecord } from '../store/records.js';
import { Link, type LinkCall, type LinkParts } from './link.js';

/** The links that this replica holds. It hands each the commands that any replica sends it. */
export class Links {
  readonly #parts: LinkParts;
  readonly #links = new Set<Link>();
  #closed = false;

  constructor(parts: LinkParts) {
    const { replica } = parts;
    this.#parts = parts;
    replica.store.listen(deliveryChannel(replica.id), (message) => {
      this.#deliver(message).catch((error: unknown) => asRefused(error, replica.log));
    });
  }

  accept(call: LinkCall, pass: Pass): void {
    const { limits, metrics } = this.#parts.replica;
    if (this.#closed || this.#links.size >= limits.linksPerReplica) {
      const full = new Refused('LIMIT_REACHED', `this dispatcher already holds ${limits.linksPerReplica} links`);
      const refused = this.#closed ? shuttingDown() : full;
      metrics.refusals.inc({ reason: refused.code });
      call.emit('error', grpcError(refused));
      return;
    }
    const link = new Link(this.#parts, call, pass);
    this.#links.add(link);
    metrics.links.inc();
    void link.closed.then(() => {
      this.#links.delete(link);
      metrics.links.dec();
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const link of this.#links) link.end(shuttingDown());
    await Promise.all(Array.from(this.#links, (link) => link.closed));
  }

  async #deliver(message: string): Promise<void> {
    const delivery = readRecord<Delivery>(message);
    const link = [...this.#links].find(({ id }) => id === delivery.link);
    if (link?.sendCommand(RelayCommand.decode(Buffer.from(delivery.command, 'base64')))) return;
    await reportUndelivered(this.#parts.replica.store, delivery);
  }
}
