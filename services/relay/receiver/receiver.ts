import type { Datagram } from '../../../libs/air/air.js';
import { wrap } from '../../../libs/calls/carrier.js';
import { senderOf } from '../../../libs/calls/sender.js';
import type { Deliver } from '../../../libs/keying/gate.js';
import { type Contain, containing } from '../../../libs/logging/contain.js';
import type { Logger } from '../../../libs/logging/logger.js';
import { isShortData } from '../../../libs/mcdata/codec.js';
import type { Profile } from '../../../libs/monp/messages.js';
import type { Lease } from '../../../libs/site/lease.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import type { Bridge } from '../bridge/bridge.js';
import type { RelayConfig } from '../config/schema.js';
import type { Engine } from '../engine/engine.js';
import { onPeerHeard } from '../engine/private-notices.js';
import { LIMITS } from '../limits.js';
import type { IncomingMessages } from '../messages/incoming.js';
import type { RelayMetrics } from '../metrics.js';
import type { RadioDirectory } from '../radios/directory.js';
import type { CallSecurity } from '../security/call-security.js';
import type { RelaySite } from '../site.js';
import { DropReporter, type McdataUse } from './drop-reporter.js';
import { OddCalls } from './odd-calls.js';
import { type Heard, Reader, type Reading, type Trouble } from './reader.js';
import { oversizeIn, trimmed } from './sizes.js';

export interface ReceiverParts {
  config: RelayConfig;
  engine: Engine;
  site: RelaySite;
  directory: RadioDirectory;
  lease?: Lease;
  bridge: Bridge;
  incoming: IncomingMessages;
  security?: CallSecurity;
  metrics: RelayMetrics;
  log: Logger;
}

/** From datagram to engine: keeps out what is unreadable, foreign or too large, and notes who sent the rest. */
export class Receiver {
  readonly #parts: ReceiverParts;
  readonly #contain: Contain;
  readonly #reader: Reader;
  readonly #drops: DropReporter;
  readonly #oddCalls: OddCalls;
  readonly #rates: RateLimiter;
  /** The group ID is empty where several groups share an address. */
  readonly #multicast = new Map<string | undefined, { profile: Profile; groupId: string }>();
  readonly #otherRelays: Set<string>;

  constructor(parts: ReceiverParts) {
    this.#parts = parts;
    this.#contain = containing(parts.log, 'A datagram could not be handled');
    this.#reader = new Reader(parts.config, parts.directory.dialectOf);
    this.#drops = new DropReporter(parts.config.id, parts.site, parts.log);
    this.#oddCalls = new OddCalls(parts.config, parts.site.emergencies, this.#drops);
    const { burstSeconds } = LIMITS;
    this.#rates = RateLimiter.steady(
      parts.config.limits.datagramsPerSecond * burstSeconds,
      burstSeconds * 1000,
      LIMITS.sources,
    );
    this.#otherRelays = new Set(parts.config.otherRelays);
    for (const { id, address, profile } of parts.config.groups) {
      this.#multicast.set(address, { profile, groupId: this.#multicast.has(address) ? '' : id });
    }
  }

  onDatagram(datagram: Datagram): void {
    this.#contain(() => this.#receive(datagram), datagram.source);
  }

  #receive(datagram: Datagram): void {
    const { bytes, source } = datagram;
    const { config, metrics } = this.#parts;
    const { profile, groupId } = this.#addressedBy(datagram);
    // Short data has a turn of its own, so that no amount of it keeps out an alert from the same address.
    if (!this.#rates.take(isShortData(bytes) ? `sds ${source}` : source)) {
      metrics.dropped.inc({ reason: 'rate' });
      this.#drops.reportExcess(groupId, source, 'this address sends more than limits.datagramsPerSecond');
      return;
    }
    const reading = this.#reader.read(bytes, profile);
    const use = this.#take(reading, datagram);
    if (!reading.mcdata) return;
    if (use === 'none' || config.mcdataHeard === 'all') this.#drops.reportMcdata(groupId, source, reading.mcdata, use);
  }

  #take(reading: Reading, datagram: Datagram): McdataUse {
    if (reading.is === 'message') {
      this.#admit(reading, datagram);
      return 'message';
    }
    if (reading.is !== 'shortData') {
      this.#drop(datagram, reading, reading.is === 'foreign');
      return 'none';
    }
    const { source } = datagram;
    const origin = { source, groupId: this.#addressedBy(datagram).groupId, isRelay: this.#isKnownRelay(source) };
    const outcome = this.#parts.incoming.hear(reading.message, origin);
    if (typeof outcome !== 'string') {
      this.#drop(datagram, outcome);
      return 'none';
    }
    this.#parts.metrics.received.inc({ type: 'MCDATA_MESSAGE_CARRIER' });
    return outcome;
  }

  #isKnownRelay(source: string): boolean {
    return this.#otherRelays.has(source) || (this.#parts.lease?.isPartner(source) ?? false);
  }

  #admit({ message: whole, profile, service }: Heard, datagram: Datagram): void {
    const { source } = datagram;
    const message = trimmed(whole);
    const { config, engine, directory, lease, bridge, security, metrics } = this.#parts;
    const isPartner = lease?.isPartner(source) ?? false;
    const groupId = 'groupId' in message ? message.groupId : undefined;
    const named = senderOf(message, config.userId);
    if (named === config.userId && isPartner) {
      // The standby partner's own message. The label is the one that the first release gave it.
      metrics.dropped.inc({ reason: 'twin' });
      return;
    }
    const oversize = oversizeIn(message);
    const problem = oversize ?? engine.admission.admit(message, source);
    if (problem) {
      const reason = oversize ? 'limit' : 'no-room';
      this.#drop(datagram, { reason, problem, message, messageType: message.type });
      return;
    }
    const isRelay = this.#isKnownRelay(source) || bridge.isRelay(message, source);
    const sender = isRelay ? undefined : named;
    if (sender !== undefined && sender !== config.userId) {
      directory.hear(sender, source, groupId);
      if (directory.isOnSubnet(source)) onPeerHeard(engine, sender, source, false);
    }
    if ('callerId' in message && service !== 'mcdata' && !directory.isOnSubnet(source)) {
      metrics.dropped.inc({ reason: 'outside-subnet' });
      if (message.type !== 'PRIVATE_CALL_SETUP_REQUEST') return;
      this.#drops.reportOutsider(message, { userId: message.callerId, address: source, profile, service });
      return;
    }
    metrics.received.inc({ type: message.type });
    const deliver: Deliver = (keying) =>
      engine.receive(wrap(message, service), { address: source, isRelay, keying }, profile);
    if (security) security.gate.admit(message, source, deliver);
    else deliver();
  }

  #drop(datagram: Datagram, trouble: Trouble, isForeign = false): void {
    const { reason, message, problem } = trouble;
    const addressed = this.#addressedBy(datagram);
    const groupId = addressed.groupId || (message && 'groupId' in message ? message.groupId : '');
    this.#parts.metrics.dropped.inc({ reason });
    if (reason === 'no-room') this.#drops.reportExcess(groupId, datagram.source, problem);
    else if (!this.#oddCalls.take(datagram, addressed, trouble) && !isForeign) {
      this.#drops.reportTrouble(groupId, datagram.source, trouble);
    }
  }

  #addressedBy({ groupAddress }: Datagram): { groupId: string; profile?: Profile } {
    return this.#multicast.get(groupAddress) ?? { groupId: '' };
  }
}
