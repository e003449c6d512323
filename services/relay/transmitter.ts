import type { Air } from '../../libs/air/air.js';
import { wrap } from '../../libs/calls/carrier.js';
import type { Effect } from '../../libs/calls/machine.js';
import type { Logger } from '../../libs/logging/logger.js';
import { encode } from '../../libs/monp/encode.js';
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

/** From a machine's message to a datagram on air. */
export class Transmitter {
  readonly #parts: TransmitterParts;

  constructor(parts: TransmitterParts) {
    this.#parts = parts;
  }

  send({ message, to, packetPriority }: Extract<Effect, { type: 'send' }>, { profile, service }: Dialect): void {
    const { config, air, directory, metrics, log } = this.#parts;
    if (!directory.mayReach(to)) {
      log.debug({ to }, "Not sending outside the radios' subnet");
      return;
    }
    metrics.sent.inc({ type: message.type });
    void air.send(encode(wrap(message, service), profile, config.ieis), to, packetPriority);
  }
}
