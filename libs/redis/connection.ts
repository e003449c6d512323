import { Redis } from 'ioredis';
import type { Logger } from '../logging/logger.js';
import { logOutages } from './outages.js';
import type { RedisTarget } from './target.js';

export type RedisClient = Redis;

const COMMAND_TIMEOUT_MS = 2000;
const HEARTBEAT_MS = 1000;
const MAX_RECONNECT_DELAY_MS = 1000;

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
  // A primary that was demoted, lost its slot or is cut off from its Cluster keeps its connections open.
  reconnectOnError: (error: Error): boolean => /READONLY|^MOVED |^CLUSTERDOWN /.test(error.message),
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
    client.stream.destroy(new Error(`Redis has no database ${client.options.db}`));
  });
  if (use === 'commands') keepProbing(client, target.clusterKey);
  else limitHandshake(client);
  return client;
}

/**
 * Gives the socket timeout something to wait for, so that `status` is true of an idle connection too. Only a command
 * with a key makes a Cluster node say that the slot has moved.
 */
function keepProbing(client: RedisClient, clusterKey: string | undefined): void {
  const probe = (): Promise<unknown> => (clusterKey === undefined ? client.ping() : client.exists(clusterKey));
  const heartbeat = setInterval(() => probe().catch(() => {}), HEARTBEAT_MS).unref();
  client.once('end', () => clearInterval(heartbeat));
}

/** The kernel of a frozen primary still accepts a connection, which would wait there long after the failover. */
function limitHandshake(client: RedisClient): void {
  let deadline: NodeJS.Timeout | undefined;
  client.on('connect', () => {
    clearTimeout(deadline);
    deadline = setTimeout(() => client.status === 'connect' && client.disconnect(true), COMMAND_TIMEOUT_MS).unref();
  });
}

/** Lets the commands of this turn of the event loop leave in one write, which is most of what a command costs. */
export function gatherWrites({ status, stream }: RedisClient): void {
  if (status !== 'ready' || stream.writableCorked) return;
  stream.cork();
  setImmediate(() => stream.uncork());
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
