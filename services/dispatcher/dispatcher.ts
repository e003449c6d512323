import { randomUUID } from 'node:crypto';
import { formatHostPort, type HostPort, isLoopback } from '../../libs/config/values.js';
import type { Logger } from '../../libs/logging/logger.js';
import { readRoster } from '../../libs/provisioning/roster.js';
import type { DataTrouble } from '../../libs/redis/resilient.js';
import type { RedisTarget } from '../../libs/redis/target.js';
import { Credentials } from './access/credentials.js';
import { Gate } from './access/gate.js';
import { SceneExchange } from './bridge/scene-exchange.js';
import { Commands } from './commands/commands.js';
import type { DispatcherConfig } from './config.js';
import { reportDataTrouble } from './health/data-trouble.js';
import { MemoryGuard } from './health/memory-guard.js';
import { PeriodicJobs } from './health/periodic-jobs.js';
import { Warnings } from './health/warnings.js';
import { History } from './history/history.js';
import { LogIndex } from './history/log-index.js';
import { LIMITS, type Limits } from './limits.js';
import { evictMessages } from './messages/eviction.js';
import { Metrics } from './metrics.js';
import { RateLimitedLog } from './rate-limited-log.js';
import { type Refused, shuttingDown } from './refusal.js';
import { watchClashes } from './relays/id-clashes.js';
import { sweepLeases } from './relays/presence.js';
import type { Replica } from './replica.js';
import type { ApiServer } from './servers/api-server.js';
import { createControlRoom } from './servers/control-room.js';
import { startGrpcServer } from './servers/grpc/server.js';
import { startHttpServer } from './servers/http/server.js';
import { MemoryStore } from './store/memory-store.js';
import { RedisStore } from './store/redis-store.js';
import { Feed } from './subscriptions/feed.js';
import { Links } from './uplink/links.js';
import { VoiceService } from './voice/voice-service.js';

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

  const replica: Replica = {
    id: randomUUID(),
    store,
    roster,
    limits: { ...LIMITS, ...config.limits, ...limits },
    metrics,
    log,
    limitedLog: new RateLimitedLog(log),
  };
  const warnings = new Warnings(replica);
  let credentials: Credentials | undefined;
  const feed = new Feed(replica, warnings);
  const commands = new Commands(replica);
  const index = new LogIndex(replica);
  const voice = new VoiceService(replica, redis, config.recordings);
  const exchange = new SceneExchange(replica, voice);
  const links = new Links({ replica, warnings, exchange, relayStreams: voice.relayStreams });
  const history = new History(replica, index);
  const controlRoom = createControlRoom(replica, warnings, feed, commands, history, voice.recordings, config.console);
  const servers: ApiServer[] = [];
  let closing: Promise<void> | undefined;

  const setReady = (notReady: Refused | undefined): void => {
    metrics.ready.set(notReady ? 0 : 1);
    for (const server of servers) server.setReady(notReady);
  };

  const jobs = new PeriodicJobs(replica, warnings, setReady);
  const memoryGuard = new MemoryGuard(replica, warnings, voice.recordings);
  const tidy = async (): Promise<void> => {
    await feed.check();
    await sweepLeases(replica);
    exchange.check();
    await store.trimLog(config.retention.age, config.retention.events);
    void index.follow();
    await evictMessages(replica);
  };

  const close = async (): Promise<void> => {
    jobs.close();
    setReady(shuttingDown());
    credentials?.close();
    commands.close();
    feed.close();
    index.close();
    await Promise.all([links.close(), voice.close(), ...servers.map((server) => server.close())]);
    store.close();
  };

  try {
    credentials = new Credentials(config, replica);
    const parts = { replica, credentials, gate: new Gate(replica, credentials), controlRoom, voice };
    warnOfExposure(config, credentials, log);
    await Promise.all([store.open(), voice.open()]);
    const grpc = await startGrpcServer(parts, config.grpc, links);
    servers.push(grpc);
    const http = await startHttpServer(parts, config.http, config.console);
    servers.push(http);
    await jobs.start([
      tidy,
      () => memoryGuard.check(),
      () => watchClashes(replica, warnings),
      () => warnings.share(),
      ...(trouble ? [reportDataTrouble(replica, warnings, trouble)] : []),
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
