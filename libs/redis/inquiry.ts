import { Redis, type RedisOptions } from 'ioredis';
import { causeOf } from './cause.js';
import type { NodeAddress } from './settings.js';

export const INQUIRY_TIMEOUT_MS = 1000;

/**
 * Puts a question to all `nodes` at once, each on a connection of its own, and takes the first answer. With none, the
 * error names every node's cause.
 */
export async function inquire<T>(
  nodes: NodeAddress[],
  access: RedisOptions,
  ask: (node: Redis) => Promise<T>,
): Promise<T> {
  try {
    return await Promise.any(nodes.map((node) => inquireOf(node, access, ask)));
  } catch (error) {
    throw error instanceof AggregateError ? new Error(error.errors.map(({ message }) => message).join('; ')) : error;
  }
}

async function inquireOf<T>(address: NodeAddress, access: RedisOptions, ask: (node: Redis) => Promise<T>): Promise<T> {
  const node = new Redis({
    ...access,
    ...address,
    protocol: 2,
    maintNotifications: 'disabled',
    enableReadyCheck: false,
    retryStrategy: null,
    commandTimeout: INQUIRY_TIMEOUT_MS,
    disconnectTimeout: 0,
  });
  // A command learns only that the connection closed, not that a certificate was refused.
  let cause: string | undefined;
  node.on('error', (error: NodeJS.ErrnoException) => {
    cause ??= causeOf(error, node);
  });
  try {
    return await ask(node);
  } catch (error) {
    throw new Error(`${address.host}:${address.port}: ${cause ?? (error instanceof Error ? error.message : error)}`);
  } finally {
    node.disconnect();
  }
}
