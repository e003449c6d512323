import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatHostPort } from '../../libs/config/values.js';
import { createLogger, type Logger } from '../../libs/logging/logger.js';
import { MONP_PORT } from '../../libs/monp/transport.js';
import { findRedisServer, REDIS_INSTALL_ADVICE, startRedisServer } from '../../libs/redis/server.js';
import type { RedisTarget } from '../../libs/redis/target.js';
import { dispatcherConfig } from '../dispatcher/config.js';
import { type Dispatcher, startDispatcher } from '../dispatcher/dispatcher.js';
import { relayConfig } from '../relay/config/config.js';
import { startRelay } from '../relay/relay.js';
import { DemoControlRoom } from './demo/control-room.js';
import { playIncident } from './demo/incident.js';
import { keepMoving, RIDGE, VALLEY } from './demo/movement.js';
import { keepValleyBusy } from './demo/routine.js';
import {
  configuredGroups,
  directoryOf,
  FIRE_1,
  FIRE_CREWS,
  RELAY,
  rosterCsv,
  switchOn,
  VALLEY_CREWS,
  VALLEY_RELAY,
  writeGroupKeys,
} from './demo/scene.js';
import { runUntilStopped } from './lifetime.js';
import { wholeNumber } from './options.js';

export async function demo(options: { port?: string }): Promise<void> {
  const port = options.port === undefined ? MONP_PORT : wholeNumber('--port', options.port, 1, 65_534);
  // Both relays have the same address, so the valley has a port of its own.
  const valleyPort = port + 1;
  const log = createLogger('demo', 'error');

  await runUntilStopped(async (lifetime) => {
    const { keep, signal } = lifetime;
    // Each run starts from nothing, in a folder that goes when it ends.
    const directory = await mkdtemp(join(tmpdir(), 'monp-demo-'));
    keep({ close: () => rm(directory, { recursive: true, force: true }) });
    const roster = join(directory, 'roster.csv');
    await writeFile(roster, rosterCsv());
    await writeGroupKeys(directory);
    const redis = findRedisServer() ? keep(await startRedisServer(directory, log)).target : undefined;

    const dispatcher = keep(await startOnFreePorts(roster, redis, log));
    const grpc = formatHostPort(dispatcher.grpcAddress);
    const http = `http://${formatHostPort(dispatcher.httpAddress)}`;
    console.log(`Open the control-room console:  ${http}/\n`);
    if (!redis) {
      console.log(
        `Redis is not installed, so this demo runs from memory and nothing is durable.\n${REDIS_INSTALL_ADVICE}\n`,
      );
    }
    console.log(`The dispatcher's gRPC is at ${grpc}. Lines with a time are what it receives from ${RELAY.id}.\n`);

    const room = keep(new DemoControlRoom(grpc, signal));
    const fireCrews = await switchOn(FIRE_CREWS, { port, folder: directory }, lifetime, log);
    const valleyCrews = await switchOn(VALLEY_CREWS, { port: valleyPort, folder: directory }, lifetime, log);
    for (const relay of [
      { ...VALLEY_RELAY, port: valleyPort, radios: directoryOf(valleyCrews) },
      { ...RELAY, port, radios: directoryOf(fireCrews) },
    ]) {
      const groups = configuredGroups(relay.groups, directory);
      keep(await startRelay(relayConfig.parse({ ...relay, groups, dispatcher: grpc }), redis, log));
    }
    void keepMoving(Object.values(fireCrews), RIDGE, signal);
    void keepMoving(Object.values(valleyCrews), VALLEY, signal);
    await playIncident(fireCrews, room, signal);

    const command = JSON.stringify({ command: { startCall: { groupId: FIRE_1.id, callType: 'CALL_TYPE_EMERGENCY' } } });
    console.log(`
The incident is over. Everything stays up until Ctrl-C, and a second scene keeps the console busy:

  ${http}/

There, press Listen on Search 1, which is encrypted with a key that its relay has. Traffic 1's key was
not given to the relay, so it reads "Encrypted, no key". The incident is in History, Recordings.
Or, in another terminal, try:

  curl ${http}/v1/calls
  curl ${http}/v1/events
  curl ${http}/v1/messages
  curl ${http}/v1/recordings
  curl ${http}/v1/commands -H 'content-type: application/json' -d '${command}'
`);
    await keepValleyBusy(valleyCrews, signal);
  });
}

/** On the usual ports if it can have them. */
function startOnFreePorts(roster: string, redis: RedisTarget | undefined, log: Logger): Promise<Dispatcher> {
  const start = (addresses: object): Promise<Dispatcher> =>
    startDispatcher(dispatcherConfig.parse({ roster, ...addresses }), redis, log);
  return start({}).catch(() => start({ grpc: '127.0.0.1:0', http: '127.0.0.1:0' }));
}
