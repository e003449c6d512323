import { join } from 'node:path';
import { readConfigFile } from '../../libs/config/load.js';
import { createLogger } from '../../libs/logging/logger.js';
import { startOwnRedis } from '../../libs/redis/resilient.js';
import { startRelay } from '../relay/relay.js';
import { resolveRelay } from './configuration.js';
import { runUntilStopped } from './lifetime.js';

/** Radios do not wait longer than this for a Redis that is slow to load. */
const PATIENCE_MS = 2000;

export async function relay(options: { config: string }): Promise<void> {
  const { config, notes } = resolveRelay(readConfigFile(options.config));
  const log = createLogger('relay', config.logLevel).child({ relayId: config.id });
  for (const note of notes) log.warn(note);
  await runUntilStopped(async ({ keep }) => {
    const own = config.redis
      ? undefined
      : keep(await startOwnRedis(join(config.dataDir, `relay-${config.id}`), log, PATIENCE_MS));
    keep(await startRelay(config, config.redis ?? own?.target, log, own?.trouble));
  });
  log.info('Stopped');
}
