import type { Logger } from '../logging/logger.js';
import type { RedisClient } from './connection.js';

/**
 * Warns if the server may drop or forget data: once for each server process, so again after a failover.
 * It reads INFO, because hosted services forbid CONFIG.
 */
export function warnUnlessDurable(client: RedisClient, log: Logger): void {
  let judged: string | undefined;
  client.on('ready', async () => {
    const info = await client.info().catch((error: Error) => (error.name === 'ReplyError' ? '' : undefined));
    if (info === undefined) return;
    const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
    const [server = '', policy, aof] = ['run_id', 'maxmemory_policy', 'aof_enabled'].map(field);
    if (server === judged) return;
    judged = server;
    if (policy && policy !== 'noeviction') {
      log.warn({ policy }, 'Redis may evict alerts and events when it is full: set maxmemory-policy noeviction');
    }
    if (aof === '0') log.warn('Redis will forget recent alerts and events when it restarts: set appendonly yes');
    if (!policy || !aof) {
      log.warn('Redis does not show its settings: make sure of maxmemory-policy noeviction and appendonly yes');
    }
  });
}
