import type { Redis } from 'ioredis';
import type { Logger } from '../logging/logger.js';
import { causeOf } from './cause.js';
import { faultOfSentinels } from './sentinel.js';

/** Causes that waiting will not cure. */
const REFUSALS: [cause: RegExp, headline: string][] = [
  [/WRONGPASS|NOAUTH|NOPERM/, 'Redis refused the login: check the username and password'],
  [/certificate|SSL routines/i, 'TLS with Redis failed: check the certificates'],
];
const SENTINEL_RECHECK_MS = 5000;

/** Logs an outage once, and again only if it turns out to be a refusal. */
export function logOutages(client: Redis, log: Logger): void {
  const reported = new Set<string>();
  let cause: string | undefined;
  let nextSentinelCheck = 0;

  const report = (cause: string): void => {
    const refusal = REFUSALS.find(([pattern]) => pattern.test(cause))?.[1];
    if (refusal ? reported.has(refusal) : reported.size > 0) return;
    const headline = refusal ?? 'Redis is down';
    reported.add(headline);
    log[refusal ? 'error' : 'warn']({ cause }, headline);
  };

  client.on('error', async (error: NodeJS.ErrnoException) => {
    if (!error.message.startsWith('All sentinels are unreachable')) {
      cause ??= causeOf(error, client);
    } else if (performance.now() >= nextSentinelCheck) {
      // ioredis goes on asking the sentinels without ever "reconnecting".
      nextSentinelCheck = performance.now() + SENTINEL_RECHECK_MS;
      const fault = await faultOfSentinels(client.options);
      if (fault && client.status === 'connecting') report(fault);
    }
  });
  client.on('reconnecting', () => {
    report(cause ?? 'the connection closed');
    cause = undefined;
  });
  client.on('ready', () => {
    log[reported.size > 0 ? 'info' : 'debug']('Redis is up');
    reported.clear();
    cause = undefined;
  });
}
