import { join } from 'node:path';
import { readConfigFile } from '../../libs/config/load.js';
import { createLogger } from '../../libs/logging/logger.js';
import { startRedisServer } from '../../libs/redis/server.js';
import { startRelay } from '../relay/relay.js';
import { resolveRelayConfig } from './configuration.js';
import { runUntilStopped } from './lifetime.js';

export async function relay(options: { config: string }): Promise<void> {
  const config = resolveRelayConfig(readConfigFile(options.config));
  const log = createLogger('relay', config.logLevel).child({ relayId: config.id });
  await runUntilStopped(async ({ keep }) => {
    const redis = config.redis ?? keep(await startRedisServer(join(config.dataDir, `relay-${config.id}`), log)).target;
    keep(await startRelay(config, redis, log));
  });
  log.info('Stopped');
}
