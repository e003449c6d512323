import type { ConnectionOptions } from 'node:tls';
import type { RedisOptions } from 'ioredis';
import { INQUIRY_TIMEOUT_MS, inquire } from './inquiry.js';
import type { NodeAddress } from './settings.js';

const RETRY_MS = 500;

export function sentinelOptions(
  sentinels: NodeAddress[],
  name: string,
  login: { username: string; password: string },
  tls: ConnectionOptions | undefined,
): RedisOptions {
  return {
    sentinels,
    name,
    sentinelUsername: login.username,
    sentinelPassword: login.password,
    ...(tls && { sentinelTLS: tls, enableTLSForSentinelMode: true }),
    // Hears of a failover from the sentinels: a frozen or cut-off primary says nothing.
    failoverDetector: true,
    sentinelCommandTimeout: INQUIRY_TIMEOUT_MS,
    sentinelRetryStrategy: (): number => RETRY_MS,
    sentinelReconnectStrategy: (): number => RETRY_MS,
  };
}

/** Why no sentinel names the primary, which ioredis does not tell. Undefined if one does by now. */
export function faultOfSentinels(options: RedisOptions): Promise<string | undefined> {
  const { sentinels = [], name = '', sentinelUsername: username, sentinelPassword: password, sentinelTLS } = options;
  const nodes = sentinels.map(({ host = '', port = 0 }) => ({ host, port }));
  return inquire(nodes, { username, password, tls: sentinelTLS }, (node) => node.call('SENTINEL', 'MASTER', name)).then(
    () => undefined,
    (error: Error) => `no sentinel names the primary: ${error.message}`,
  );
}
