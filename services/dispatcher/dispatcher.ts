import { randomUUID } from 'node:crypto';
import { readRoster } from '../../libs/config/roster.js';
import { formatHostPort, type HostPort } from '../../libs/config/values.js';
import type { Logger } from '../../libs/logging/logger.js';
import type { RedisTarget } from '../../libs/redis/connection.js';
import { Commands } from './commands/commands.js';
import type { DispatcherConfig } from './config.js';
import { createControlRoom } from './control-room.js';
import type { Front } from './fronts/front.js';
import { startGrpcFront } from './fronts/grpc.js';
import { startHttpFront } from './fronts/http.js';
import { LIMITS, type Limits } from './limits.js';
import { Metrics } from './metrics.js';
import { sweepLeases } from './picture/relays.js';
import { asRefused, type Refused, shuttingDown } from './refusal.js';
import type { Replica } from './replica.js';
import { MemoryStore } from './store/memory-store.js';
import { RedisStore } from './store/redis-store.js';
import { Feed } from './subscriptions/feed.js';
import { Links } from './uplink/links.js';

export interface Dispatcher {
  grpcAddress: HostPort;
  httpAddress: HostPort;
  /** Ends every link and subscription, and fails the commands in flight. */
  close(): Promise<void>;
}

/**
 * Starts one replica; without `redis` it runs from memory. It starts whether or not Redis answers, and is ready while
 * it does. Fails only if it cannot read its roster or cannot listen.
 */
export async function startDispatcher(
  config: DispatcherConfig,
  redis: RedisTarget | undefined,
  log: Logger,
  limits: Partial<Limits> = {},
): Promise<Dispatcher> {
  const roster = config.roster === undefined ? new Map() : readRoster(config.roster);
  const store = redis ? new RedisStore(redis, log) : new MemoryStore();
  const metrics = new Metrics();
  const replica: Replica = { id: randomUUID(), store, roster, limits: { ...LIMITS, ...limits }, metrics, log };
  const feed = new Feed(replica);
  const commands = new Commands(replica);
  const links = new Links(replica);
  const room = createControlRoom(store, feed, commands);
  const fronts: Front[] = [];
  let reported: string | undefined;
  let timer: NodeJS.Timeout | undefined;
  let closing: Promise<void> | undefined;

  const setReady = (obstacle: Refused | undefined): void => {
    metrics.ready.set(obstacle ? 0 : 1);
    for (const front of fronts) front.setReady(obstacle);
  };

  const keepUp = async (): Promise<void> => {
    let obstacle: Refused | undefined;
    try {
      await feed.check();
      await sweepLeases(replica);
      await store.trimLog(config.retention.age, config.retention.events);
    } catch (error) {
      obstacle = asRefused(error, log);
    }
    if (closing) return;
    setReady(obstacle);
    if (obstacle && obstacle.message !== reported) log.warn(`not ready: ${obstacle.message}`);
    if (!obstacle && reported) log.info('ready again');
    reported = obstacle?.message;
    timer = setTimeout(keepUp, replica.limits.upkeepMs);
  };

  const close = async (): Promise<void> => {
    clearTimeout(timer);
    setReady(shuttingDown());
    commands.close();
    feed.close();
    await Promise.all([links.close(), ...fronts.map((front) => front.close())]);
    store.close();
  };

  try {
    await store.open();
    const grpc = await startGrpcFront(replica, config.grpc, room, links);
    fronts.push(grpc);
    const http = await startHttpFront(replica, config.http, room);
    fronts.push(http);
    await keepUp();
    log.info({ grpc: formatHostPort(grpc.address), http: formatHostPort(http.address) }, 'dispatcher listening');
    return { grpcAddress: grpc.address, httpAddress: http.address, close: () => (closing ??= close()) };
  } catch (error) {
    await close();
    throw error;
  }
}
