import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ConfigError } from '../../libs/config/load.js';
import { formatHostPort } from '../../libs/config/values.js';
import { createLogger, type Logger } from '../../libs/logging/logger.js';
import { MONP_PORT } from '../../libs/monp/transport.js';
import type { RedisTarget } from '../../libs/redis/connection.js';
import { findRedisServer, REDIS_INSTALL_ADVICE, startRedisServer } from '../../libs/redis/server.js';
import { dispatcherConfig } from '../dispatcher/config.js';
import { type Dispatcher, startDispatcher } from '../dispatcher/dispatcher.js';
import { relayConfig } from '../relay/config.js';
import { startRelay } from '../relay/relay.js';
import { DemoControlRoom } from './demo/control-room.js';
import { playIncident } from './demo/incident.js';
import { FIRE_1, RELAY, switchOnCrews } from './demo/scene.js';
import { type Lifetime, runUntilStopped } from './lifetime.js';

export async function demo(options: { port?: string }): Promise<void> {
  const port = Number(options.port ?? MONP_PORT);
  if (!Number.isInteger(port) || port < 1 || port > 65_535) throw new ConfigError('--port: expected 1 to 65535');
  const log = createLogger('demo', 'error');

  await runUntilStopped(async (lifetime) => {
    const { keep, signal } = lifetime;
    const redis = await provideRedis(lifetime, log);
    const dispatcher = keep(await startOnFreePorts(redis, log));
    const grpc = formatHostPort(dispatcher.grpcAddress);
    const http = `http://${formatHostPort(dispatcher.httpAddress)}`;
    console.log(`The dispatcher is at ${http} and, for gRPC, ${grpc}. Lines with a time are what it receives.\n`);

    const room = keep(new DemoControlRoom(grpc, signal));
    keep(await startRelay(relayConfig.parse({ ...RELAY, port, dispatcher: grpc }), redis, log));
    await playIncident(await switchOnCrews(port, lifetime, log), room, signal);

    const command = JSON.stringify({ command: { startCall: { groupId: FIRE_1.id, callType: 'CALL_TYPE_EMERGENCY' } } });
    console.log(`
The incident is over. Everything stays up until Ctrl-C; in another terminal, try:

  curl ${http}/v1/calls
  curl ${http}/v1/events
  curl ${http}/v1/commands -H 'content-type: application/json' -d '${command}'
`);
  });
}

/** Each run starts from nothing, in a folder that goes when it ends. */
async function provideRedis({ keep }: Lifetime, log: Logger): Promise<RedisTarget | undefined> {
  if (!findRedisServer()) {
    console.log(
      `Redis is not installed, so this demo runs from memory and nothing is durable.\n${REDIS_INSTALL_ADVICE}\n`,
    );
    return undefined;
  }
  const directory = await mkdtemp(join(tmpdir(), 'monp-demo-'));
  keep({ close: () => rm(directory, { recursive: true, force: true }) });
  return keep(await startRedisServer(directory, log)).target;
}

/** On the usual ports if it can have them. */
function startOnFreePorts(redis: RedisTarget | undefined, log: Logger): Promise<Dispatcher> {
  const start = (addresses: object): Promise<Dispatcher> =>
    startDispatcher(dispatcherConfig.parse(addresses), redis, log);
  return start({}).catch(() => start({ grpc: '127.0.0.1:0', http: '127.0.0.1:0' }));
}
