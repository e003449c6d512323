import { isIP } from 'node:net';
import { Redis, type RedisOptions } from 'ioredis';
import { z } from 'zod';
import type { Logger } from '../logging/logger.js';

export type RedisClient = Redis;

const COMMAND_TIMEOUT_MS = 2000;
const HEARTBEAT_MS = 1000;
const MAX_RECONNECT_DELAY_MS = 1000;

type Endpoint = Pick<RedisOptions, 'host' | 'port' | 'path' | 'db' | 'username' | 'password' | 'tls'>;

/** Where a Redis is and how to log in. Printing, logging or serialising one never shows the password. */
export class RedisTarget {
  readonly #endpoint: Endpoint;

  constructor(
    readonly label: string,
    endpoint: Endpoint,
  ) {
    this.#endpoint = endpoint;
  }

  get endpoint(): Endpoint {
    return this.#endpoint;
  }
}

const EXPECTED_URL = 'expected a URL such as redis://127.0.0.1:6379 or rediss://user:password@host:6379/0';

/** A mistake never quotes the URL: in a malformed one there is no telling which part is the password. */
export const redisTarget = z.string({ error: EXPECTED_URL }).transform((text, context) => {
  const target = parseUrl(text.trim());
  if (target instanceof RedisTarget) return target;
  context.addIssue({ code: 'custom', message: `${EXPECTED_URL}, got ${target.fault}` });
  return z.NEVER;
});

function parseUrl(text: string): RedisTarget | { fault: string } {
  const encode = 'write / ? # % in a password as %2F %3F %23 %25';
  if (!/^rediss?:\/\//i.test(text)) return { fault: 'text that starts with neither redis:// nor rediss://' };
  if (!URL.canParse(text)) return { fault: `a malformed host or port (${encode})` };
  const url = new URL(text);
  if (url.hostname === '') return { fault: 'no host' };
  if (!/^(\/\d{0,5})?$/.test(url.pathname + url.search + url.hash)) {
    return { fault: `something other than a database number after the host (${encode})` };
  }
  const host = url.hostname.replace(/^\[|\]$/g, '');
  try {
    return new RedisTarget(`${url.protocol}//${url.host}${url.pathname}`, {
      host,
      port: Number(url.port || 6379),
      db: Number(url.pathname.slice(1)),
      username: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
      // Node sends no server name unless told to, and TLS allows none for an IP address.
      ...(url.protocol === 'rediss:' && { tls: isIP(host) ? {} : { servername: host } }),
    });
  } catch {
    return { fault: `a stray % (${encode})` };
  }
}

const SHARED_OPTIONS = {
  // BullMQ is developed against RESP2.
  protocol: 2,
  maintNotifications: 'disabled',
  connectTimeout: COMMAND_TIMEOUT_MS,
  disconnectTimeout: 200,
  // Finds a host that vanished, even while a read is blocked on it.
  keepAlive: 5000,
  maxLoadingRetryTime: MAX_RECONNECT_DELAY_MS,
  retryStrategy: (attempt: number): number => Math.min(attempt * 50, MAX_RECONNECT_DELAY_MS),
  // A demoted primary keeps its connections open.
  reconnectOnError: (error: Error): boolean => error.message.includes('READONLY'),
} as const;

const OPTIONS_BY_USE = {
  commands: {
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    // Fails the calls in flight as soon as the connection closes.
    maxRetriesPerRequest: 0,
    commandTimeout: COMMAND_TIMEOUT_MS,
    // A frozen server never closes its sockets.
    socketTimeout: COMMAND_TIMEOUT_MS,
    // Read by BullMQ. A Queue asks for the version only once, and would stay broken if that one call failed.
    skipVersionCheck: true,
  },
  blocking: { maxRetriesPerRequest: null },
} as const;

/**
 * Returns at once, and reconnects until `disconnect()` is called.
 *
 * - `commands`: a call fails at once while Redis is down, and within two seconds if it stops answering. Nothing is
 *   queued or sent twice, but a call that failed may still have been applied.
 * - `blocking`, for BullMQ workers, blocking reads and subscriptions: calls wait for Redis, and are resent.
 */
export function connectRedis(target: RedisTarget, use: 'commands' | 'blocking', log: Logger): RedisClient {
  const client = new Redis({ ...target.endpoint, ...SHARED_OPTIONS, ...OPTIONS_BY_USE[use] });
  logOutages(client, log.child({ redis: target.label, use }));
  client.on('error', (error: Error) => {
    // Refused its database, ioredis would carry on in database 0, among somebody else's data.
    if (!/DB index is out of range|SELECT is not allowed/.test(error.message)) return;
    client.recoverFromFatalError(error, new Error(`Redis has no database ${client.options.db}`), {});
  });
  if (use === 'commands') {
    // Gives the socket timeout something to wait for, so that `status` is true of an idle connection too.
    const heartbeat = setInterval(() => client.ping().catch(() => {}), HEARTBEAT_MS).unref();
    client.once('end', () => clearInterval(heartbeat));
  }
  return client;
}

function logOutages(client: RedisClient, log: Logger): void {
  let down = false;
  let cause: string | undefined;
  client.on('error', (error: NodeJS.ErrnoException) => {
    cause ??= error.message || error.code;
  });
  client.on('reconnecting', () => {
    if (!down) log.warn({ cause: cause ?? 'the connection closed' }, 'Redis is down');
    down = true;
  });
  client.on('ready', () => {
    log[down ? 'info' : 'debug']('Redis is up');
    down = false;
    cause = undefined;
  });
}

/** Whether the client is ready for commands, waiting up to `timeoutMs` for it. */
export function whenReady(client: RedisClient, timeoutMs: number): Promise<boolean> {
  if (client.status === 'ready' || client.status === 'end') return Promise.resolve(client.status === 'ready');
  return new Promise((resolve) => {
    const settle = (): void => {
      clearTimeout(timer);
      client.off('ready', settle).off('end', settle);
      resolve(client.status === 'ready');
    };
    const timer = setTimeout(settle, timeoutMs);
    client.on('ready', settle).on('end', settle);
  });
}
