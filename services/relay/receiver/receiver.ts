import type { Datagram } from '../../../libs/air/air.js';
import { wrap } from '../../../libs/calls/carrier.js';
import { senderOf } from '../../../libs/calls/sender.js';
import type { Deliver, KeyGate } from '../../../libs/keying/gate.js';
import type { Logger } from '../../../libs/logging/logger.js';
import type { Profile } from '../../../libs/monp/messages.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import type { Bridge } from '../bridge/bridge.js';
import type { RelayConfig } from '../config.js';
import type { Emergencies } from '../emergencies/emergencies.js';
import type { Engine } from '../engine/engine.js';
import { LIMITS } from '../limits.js';
import type { RelayMetrics } from '../metrics.js';
import type { RadioDirectory } from '../radios/directory.js';
import { OddCalls } from './odd-calls.js';
import { type Heard, Reader, type Trouble } from './reader.js';
import { oversizeIn, trimmed } from './sizes.js';
import { Strays } from './strays.js';

export interface ReceiverParts {
  config: RelayConfig;
  engine: Engine;
  emergencies: Emergencies;
  directory: RadioDirectory;
  /** Whether an address is that of another process of this relay. */
  isTwin: (address: string) => boolean;
  bridge: Bridge;
  gate?: KeyGate;
  metrics: RelayMetrics;
  log: Logger;
}

/** From datagram to engine: keeps out what is unreadable, foreign or too large, and notes who sent the rest. */
export class Receiver {
  readonly #parts: ReceiverParts;
  readonly #reader: Reader;
  readonly #strays: Strays;
  readonly #oddCalls: OddCalls;
  readonly #rates: RateLimiter;
  /** The group ID is empty where several groups share an address. */
  readonly #multicast = new Map<string | undefined, { profile: Profile; groupId: string }>();
  readonly #otherRelays: Set<string>;

  constructor(parts: ReceiverParts) {
    this.#parts = parts;
    this.#reader = new Reader(parts.config, parts.directory.dialectOf);
    this.#strays = new Strays(parts.engine, parts.log);
    this.#oddCalls = new OddCalls(parts.config, parts.emergencies, this.#strays);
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
    const { bytes, source } = datagram;
    const { dropped, received } = this.#parts.metrics;
    const { profile, groupId } = this.#addressedBy(datagram);
    if (!this.#rates.take(source)) {
      dropped.inc({ reason: 'rate' });
      this.#strays.reportExcess(groupId, source, 'this address sends more than limits.datagramsPerSecond');
      return;
    }
    const reading = this.#reader.read(bytes, profile);
    if (reading.is === 'message') this.#admit(reading, datagram);
    else if (reading.is !== 'mcdata') this.#drop(datagram, reading, reading.is === 'foreign');
    else if (this.#strays.reportMcdata(groupId, source, reading.payload))
      received.inc({ type: 'MCDATA_MESSAGE_CARRIER' });
    else dropped.inc({ reason: 'limit' });
  }

  #admit({ message: whole, profile, service }: Heard, datagram: Datagram): void {
    const { source } = datagram;
    const message = trimmed(whole);
    const { config, engine, directory, isTwin, bridge, metrics } = this.#parts;
    const groupId = 'groupId' in message ? message.groupId : undefined;
    const named = senderOf(message, config.userId);
    if (named === config.userId && isTwin(source)) {
      metrics.dropped.inc({ reason: 'twin' });
      return;
    }
    const oversize = oversizeIn(message);
    const problem = oversize ?? engine.room.makeFor(message, source);
    if (problem) {
      const reason = oversize ? 'limit' : 'no-room';
      this.#drop(datagram, { reason, problem, message, messageType: message.type });
      return;
    }
    const isRelay = this.#otherRelays.has(source) || isTwin(source) || bridge.isRelay(message, source);
    const sender = isRelay ? undefined : named;
    if (sender !== undefined && sender !== config.userId) {
      directory.hear(sender, source, groupId);
      if (directory.isOnSubnet(source)) engine.onPeerHeard(sender, source, false);
    }
    if ('callerId' in message && !directory.isOnSubnet(source)) {
      metrics.dropped.inc({ reason: 'outside-subnet' });
      if (message.type !== 'PRIVATE_CALL_SETUP_REQUEST') return;
      this.#strays.reportOutsider(message, { userId: message.callerId, address: source, profile, service });
      return;
    }
    metrics.received.inc({ type: message.type });
    const deliver: Deliver = (keying) =>
      engine.receive(wrap(message, service), { address: source, isRelay, keying }, profile);
    if (this.#parts.gate) this.#parts.gate.admit(message, source, deliver);
    else deliver();
  }

  #drop(datagram: Datagram, trouble: Trouble, isForeign = false): void {
    const { reason, message, problem } = trouble;
    const addressed = this.#addressedBy(datagram);
    const groupId = addressed.groupId || (message && 'groupId' in message ? message.groupId : '');
    this.#parts.metrics.dropped.inc({ reason });
    if (reason === 'no-room') this.#strays.reportExcess(groupId, datagram.source, problem);
    else if (!this.#oddCalls.take(datagram, addressed, trouble) && !isForeign) {
      this.#strays.reportTrouble(groupId, datagram.source, trouble);
    }
  }

  #addressedBy({ groupAddress }: Datagram): { groupId: string; profile?: Profile } {
    return this.#multicast.get(groupAddress) ?? { groupId: '' };
  }
}
