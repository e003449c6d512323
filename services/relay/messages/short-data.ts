import type { ClientSettings } from '../../../libs/calls/settings.js';
import { containing } from '../../../libs/logging/contain.js';
import type { Logger } from '../../../libs/logging/logger.js';
import { ShortDataClient } from '../../../libs/mcdata/client.js';
import type { RelayConfig } from '../config/schema.js';
import { settingsOfPrivateCalls } from '../config/station-settings.js';
import type { Engine } from '../engine/engine.js';
import type { RelaySite } from '../site.js';
import type { Transmitter } from '../transmitter.js';

interface ShortDataParts {
  config: RelayConfig;
  site: RelaySite;
  engine: Engine;
  transmitter: Transmitter;
  log: Logger;
}

/** The relay's short data client, on the real clock. Its timers are so brief that none is stored. */
export function shortDataClientOf(parts: ShortDataParts, ended: AbortSignal): ShortDataClient {
  const { config, site, engine, transmitter, log } = parts;
  const contain = containing(log, 'Short data failed');
  const privately = settingsOfPrivateCalls(config, { profile: 'standard', service: 'mcptt' }, config.address);
  const settingsOf = (groupId: string | undefined): ClientSettings =>
    groupId === undefined ? privately : engine.station.settingsOfGroup(groupId);
  return new ShortDataClient({
    userId: config.userId,
    settingsOf,
    now: () => site.clock.now() + site.clock.offset,
    random: Math.random,
    after: (ms, run) => void setTimeout(run, ms).unref(),
    transmit(message, to): void {
      // A process that may have lost its lease keeps off the air.
      if (ended.aborted || site.journal.isHeld()) return;
      const groupId = 'groupId' in message ? message.groupId : undefined;
      const priority = settingsOf(groupId).packetPriorities[groupId === undefined ? 'private' : 'basic'];
      contain(() => transmitter.sendShortData(message, to, priority), message.type);
    },
  });
}
