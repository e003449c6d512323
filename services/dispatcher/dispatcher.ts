import { randomUUID } from 'node:crypto';
import { formatHostPort, type HostPort, isLoopback } from '../../libs/config/values.js';
import type { Logger } from '../../libs/logging/logger.js';
import { readRoster } from '../../libs/provisioning/roster.js';
import type { DataTrouble } from '../../libs/redis/resilient.js';
import type { RedisTarget } from '../../libs/redis/target.js';
import { Complaints } from './access/complaints.js';
import { Credentials } from './access/credentials.js';
import { Gate } from './access/gate.js';
import { Exchange } from './bridge/exchange.js';
import { Commands } from './commands/commands.js';
import type { DispatcherConfig } from './config.js';
import { createControlRoom } from './control-room.js';
import type { Front } from './fronts/front.js';
import { startGrpcFront } from './fronts/grpc.js';
import { startHttpFront } from './fronts/http.js';
import { watchClashes } from './health/clashes.js';
import { reportOnce } from './health/data-trouble.js';
import { Headroom } from './health/headroom.js';
import { Upkeep } from './health/upkeep.js';
import { Warnings } from './health/warnings.js';
import { History } from './history/history.js';
import { LogIndex } from './history/log-index.js';
import { LIMITS, type Limits } from './limits.js';
import { Metrics } from './metrics.js';
import { sweepLeases } from './picture/relays.js';
import { type Refused, shuttingDown } from './refusal.js';
import type { Replica } from './replica.js';
import { MemoryStore } from './store/memory-store.js';
import { RedisStore } from './store/redis-store.js';
import { Feed } from './subscriptions/feed.js';
import { Links } from './uplink/links.js';
import { Voice } from './voice/voice.js';

export interface Dispatcher {
  grpcAddress: HostPort;
  httpAddress: HostPort;
  /** Ends every link and subscription, and fails the commands in flight. */
  close(): Promise<void>;
}

/**
 * Starts one replica; without `redis` it runs from memory. It starts whether or not Redis answers, and is ready while
 * Redis takes writes. Fails only if it cannot read its roster or its credentials, or cannot listen.
 */
export async function startDispatcher(
  config: DispatcherConfig,
  redis: RedisTarget | undefined,
  log: Logger,
  limits: Partial<Limits> = {},
  trouble?: DataTrouble,
): Promise<Dispatcher> {
  const roster = config.roster === undefined ? new Map() : readRoster(config.roster);
  const store = redis ? new RedisStore(redis, log) : new MemoryStore();
  const metrics = new Metrics();
  const own = { id: randomUUID(), store, roster, limits: { ...LIMITS, ...config.limits, ...limits }, metrics, log };
  const replica: Replica = { ...own, complaints: new Complaints(log), warnings: new Warnings(own) };
  let credentials: Credentials | undefined;
  const feed = new Feed(replica);
  const commands = new Commands(replica);
  const index = new LogIndex(replica);
  const voice = new Voice(replica, redis, config.recordings);
  const exchange = new Exchange(replica, voice);
  const links = new Links({ replica, exchange, voice });
  const history = new History(replica, index);
  const room = createControlRoom(replica, feed, commands, history, voice.recordings, config.console);
  const fronts: Front[] = [];
  let closing: Promise<void> | undefined;

  const setReady = (obstacle: Refused | undefined): void => {
    metrics.ready.set(obstacle ? 0 : 1);
    for (const front of fronts) front.setReady(obstacle);
  };

  const upkeep = new Upkeep(replica, setReady);
  const headroom = new Headroom(replica, voice.recordings);
  const tidy = async (): Promise<void> => {
    await feed.check();
    await sweepLeases(replica);
    exchange.check();
    await store.trimLog(config.retention.age, config.retention.events);
    void index.follow();
  };

  const close = async (): Promise<void> => {
    upkeep.close();
    setReady(shuttingDown());
    credentials?.close();
    commands.close();
    feed.close();
    index.close();
    await Promise.all([links.close(), voice.close(), ...fronts.map((front) => front.close())]);
    store.close();
  };

  try {
    credentials = new Credentials(config, replica);
    const parts = { replica, credentials, gate: new Gate(replica, credentials), room, voice };
    warnOfExposure(config, credentials, log);
    await Promise.all([store.open(), voice.open()]);
    const grpc = await startGrpcFront(parts, config.grpc, links);
    fronts.push(grpc);
    const http = await startHttpFront(parts, config.http, config.console);
    fronts.push(http);
    await upkeep.start([
      tidy,
      () => headroom.keep(),
      () => watchClashes(replica),
      () => replica.warnings.share(),
      ...(trouble ? [reportOnce(replica, trouble)] : []),
    ]);
    log.info({ grpc: formatHostPort(grpc.address), http: formatHostPort(http.address) }, 'dispatcher listening');
    return { grpcAddress: grpc.address, httpAddress: http.address, close: () => (closing ??= close()) };
  } catch (error) {
    await close();
    throw error;
  }
}

/** What `insecure: true` has let through. */
function warnOfExposure(
  { grpc, http }: DispatcherConfig,
  { grpcTls, httpTls, callers }: Credentials,
  log: Logger,
): void {
  const [grpcExposed, httpExposed] = [!isLoopback(grpc.host), !isLoopback(http.host)];
  if (grpcExposed && !grpcTls) log.warn('grpc has no TLS: anyone who reaches it can pose as a relay');
  if (httpExposed && !httpTls) log.warn('http has no TLS: anyone on the path can read its traffic, tokens included');
  if ((grpcExposed || httpExposed) && !callers)
    log.warn('there are no tokens: anyone who reaches the API is an operator');
}
