import { join } from 'node:path';
import { readConfigFile } from '../../libs/config/load.js';
import { createLogger } from '../../libs/logging/logger.js';
import { startOwnRedis } from '../../libs/redis/resilient.js';
import { startDispatcher } from '../dispatcher/dispatcher.js';
import { resolveDispatcherConfig } from './configuration.js';
import { runUntilStopped } from './lifetime.js';

export async function dispatcher(options: { config: string }): Promise<void> {
  const config = resolveDispatcherConfig(readConfigFile(options.config));
  const log = createLogger('dispatcher', config.logLevel);
  await runUntilStopped(async ({ keep }) => {
    const own = config.redis ? undefined : keep(await startOwnRedis(join(config.dataDir, 'dispatcher'), log));
    keep(await startDispatcher(config, config.redis ?? own?.target, log, {}, await own?.trouble));
  });
  log.info('Stopped');
}
