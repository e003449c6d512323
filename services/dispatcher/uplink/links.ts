import { RelayCommand } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { AccessGrant } from '../access/gate.js';
import { type Delivery, deliveryChannel, reportUndelivered } from '../commands/outcomes.js';
import { FORWARDING_CHANNEL, type Forwarding } from '../messages/forwarding.js';
import { unpackMessage } from '../messages/tables.js';
import { asRefused, grpcError, Refused, shuttingDown } from '../refusal.js';
import { type LinkInstruction, linkInstructionChannel } from '../relays/probe.js';
import { readRecord } from '../store/records.js';
import { Link, type LinkCall, type LinkParts, type OnProgress } from './link.js';

/** The links that this replica holds. It hands each the commands and messages that any replica sends it. */
export class Links {
  readonly #parts: LinkParts;
  readonly #links = new Set<Link>();
  #closed = false;

  constructor(parts: LinkParts) {
    const { replica } = parts;
    this.#parts = parts;
    const report = (error: unknown): unknown => asRefused(error, replica.log);
    replica.store.listen(deliveryChannel(replica.id), (message) => void this.#deliver(message).catch(report));
    replica.store.listen(linkInstructionChannel(replica.id), (message) => void this.#instruct(message).catch(report));
    replica.store.listen(FORWARDING_CHANNEL, (message) => void this.#forward(message).catch(report));
  }

  accept(call: LinkCall, access: AccessGrant, onProgress: OnProgress): void {
    const { limits, metrics } = this.#parts.replica;
    if (this.#closed || this.#links.size >= limits.linksPerReplica) {
      const full = new Refused('LIMIT_REACHED', `this dispatcher already holds ${limits.linksPerReplica} links`);
      const refused = this.#closed ? shuttingDown() : full;
      metrics.refusals.inc({ reason: refused.code });
      call.emit('error', grpcError(refused));
      return;
    }
    const link = new Link(this.#parts, call, access, onProgress);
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
    const link = this.#find(delivery.link);
    if (await link?.sendCommand(RelayCommand.decode(Buffer.from(delivery.command, 'base64')))) return;
    await reportUndelivered(this.#parts.replica.store, delivery);
  }

  async #instruct(message: string): Promise<void> {
    const { link, order: instruction } = readRecord<LinkInstruction>(message);
    this.#find(link)?.carryOut(instruction);
  }

  async #forward(text: string): Promise<void> {
    const forwarding = readRecord<Forwarding>(text);
    if ('bridged' in forwarding) {
      const message = unpackMessage(forwarding.bridged);
      for (const link of this.#links) link.bridge(message);
    } else for (const link of this.#links) link.sendReadReports(forwarding.readReportsFor);
  }

  #find(linkId: string): Link | undefined {
    return [...this.#links].find(({ id }) => id === linkId);
  }
}
