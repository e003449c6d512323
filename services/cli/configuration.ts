import { dirname, resolve } from 'node:path';
import type { z } from 'zod';
import { type ConfigDocument, resolveConfig } from '../../libs/config/load.js';
import { withFilesFrom } from '../../libs/credentials/settings.js';
import type { RedisTarget } from '../../libs/redis/target.js';
import { type DispatcherConfig, dispatcherConfig } from '../dispatcher/config.js';
import { relayConfig } from '../relay/config/config.js';
import type { RelayConfig } from '../relay/config/schema.js';
import { withUeConfiguration } from '../relay/config/ue-configuration.js';

export function resolveRelayConfig(document: ConfigDocument): RelayConfig {
  const config = resolveService(document, relayConfig, 'MONP_RELAY_');
  const security = withFilesFrom(dirname(document.file), config.privateCalls.security);
  const groups = config.groups.map((group) => withFilesFrom(dirname(document.file), group));
  return withUeConfiguration({ ...config, groups, privateCalls: { ...config.privateCalls, security } }, document.file);
}

export function resolveDispatcherConfig(document: ConfigDocument): DispatcherConfig {
  const config = resolveService(document, dispatcherConfig, 'MONP_DISPATCHER_');
  const folder = dirname(document.file);
  return {
    ...withFilesFrom(folder, config),
    httpTls: config.httpTls && withFilesFrom(folder, config.httpTls),
    roster: config.roster && resolve(folder, config.roster),
  };
}

function resolveService<Config extends { redis?: RedisTarget | undefined; tls?: object | undefined }>(
  document: ConfigDocument,
  schema: z.ZodType<Config>,
  envPrefix: string,
): Config {
  const config = resolveConfig(document, schema, envPrefix, process.env);
  const folder = dirname(document.file);
  return { ...config, redis: config.redis?.withFilesFrom(folder), tls: withFilesFrom(folder, config.tls) };
}
