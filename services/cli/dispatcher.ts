import { join } from 'node:path';
import { readConfigFile } from '../../libs/config/load.js';
import { createLogger } from '../../libs/logging/logger.js';
import { startRedisServer } from '../../libs/redis/server.js';
import { startDispatcher } from '../dispatcher/dispatcher.js';
import { resolveDispatcherConfig } from './configuration.js';
import { runUntilStopped } from './lifetime.js';

export async function dispatcher(options: { config: string }): Promise<void> {
  const config = resolveDispatcherConfig(readConfigFile(options.config));
  const log = createLogger('dispatcher', config.logLevel);
  await runUntilStopped(async ({ keep }) => {
    const redis = config.redis ?? keep(await startRedisServer(join(config.dataDir, 'dispatcher'), log)).target;
    keep(await startDispatcher(config, redis, log));
  });
  log.info('Stopped');
}
