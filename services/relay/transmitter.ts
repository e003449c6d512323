import type { Air } from '../../libs/air/air.js';
import { wrap } from '../../libs/calls/carrier.js';
import type { Effect } from '../../libs/calls/machine.js';
import type { Logger } from '../../libs/logging/logger.js';
import { encodeMcdata } from '../../libs/mcdata/codec.js';
import type { ShortData } from '../../libs/mcdata/messages.js';
import { encode } from '../../libs/monp/encode.js';
import type { Message, Profile } from '../../libs/monp/messages.js';
import type { Dialect, RelayConfig } from './config/schema.js';
import type { RelayMetrics } from './metrics.js';
import type { RadioDirectory } from './radios/directory.js';

interface TransmitterParts {
  config: RelayConfig;
  air: Air;
  directory: RadioDirectory;
  metrics: RelayMetrics;
  log: Logger;
}

/** From a message to a datagram on air. */
export class Transmitter {
  readonly #parts: TransmitterParts;

  constructor(parts: TransmitterParts) {
    this.#parts = parts;
  }

  send(effect: Extract<Effect, { type: 'send' }>, { profile, service }: Dialect): void {
    const { message, to, packetPriority, inMcdata } = effect;
    this.#transmit(message.type, wrap(message, inMcdata ? 'mcdata' : service), profile, to, packetPriority);
  }

  sendShortData(message: ShortData, to: string, packetPriority: number): void {
    this.#transmit(message.type, encodeMcdata(message), 'standard', to, packetPriority);
  }

  #transmit(type: string, message: Message, profile: Profile, to: string, packetPriority: number): void {
    const { config, air, directory, metrics, log } = this.#parts;
    if (!directory.mayReach(to)) {
      log.debug({ to }, "Not sending outside the radios' subnet");
      return;
    }
    metrics.sent.inc({ type });
    void air.send(encode(message, profile, config.ieis), to, packetPriority);
  }
}
