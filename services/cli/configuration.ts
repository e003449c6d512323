import { dirname, resolve } from 'node:path';
import type { z } from 'zod';
import { type ConfigDocument, resolveConfig } from '../../libs/config/load.js';
import type { RedisTarget } from '../../libs/redis/connection.js';
import { type DispatcherConfig, dispatcherConfig } from '../dispatcher/config.js';
import { type RelayConfig, relayConfig } from '../relay/config.js';
import { withUeConfiguration } from '../relay/ue-configuration.js';

export function resolveRelayConfig(document: ConfigDocument): RelayConfig {
  return withUeConfiguration(resolveService(document, relayConfig, 'MONP_RELAY_'), document.file);
}

export function resolveDispatcherConfig(document: ConfigDocument): DispatcherConfig {
  const config = resolveService(document, dispatcherConfig, 'MONP_DISPATCHER_');
  return { ...config, roster: config.roster && resolve(dirname(document.file), config.roster) };
}

function resolveService<Config extends { redis?: RedisTarget | undefined }>(
  document: ConfigDocument,
  schema: z.ZodType<Config>,
  envPrefix: string,
): Config {
  const config = resolveConfig(document, schema, envPrefix, process.env);
  return { ...config, redis: config.redis?.withFilesFrom(dirname(document.file)) };
}
