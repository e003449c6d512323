/** Two scenes and a centre as real processes, and the faults that each part can suffer. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { type RedisProcess, spawnRedis } from '../../../libs/redis/process.js';
import { findRedisServer } from '../../../libs/redis/server.js';
import { scratchFolder } from '../../support/cli.js';
import { Service } from '../../support/gateway.js';
import { startNarrowLink } from '../../support/narrow-link.js';
import { freePort } from '../../support/ports.js';
import { systemClock } from '../../support/system-clock.js';
import { partition } from '../partition.js';
import { startBalancer } from './balancer.js';
import type { UnsafeKill } from './history.js';
import { COMMAND_GROUPS, GROUPS, PROFILE, Radios, userAt } from './radios.js';

/** Begins a fault, and answers with what ends it. */
type Fault = () => (() => unknown) | Promise<() => unknown>;

/** Faults by name. Those of one lane take turns, and lanes run at once. */
export type Lane = Record<string, Fault>;

const local = (port: number) => `127.0.0.1:${port}`;

/** Four services start at once on a busy machine, and a dispatcher is not ready during a fault of its Redis. */
const PATIENTLY = { timeout: 60_000, interval: 100 };

const WIDE = { bitsPerSecond: Infinity, delayMs: 0 };
/** Far less than the traffic needs, so a backlog builds up. */
const NARROW = { bitsPerSecond: 32_000, delayMs: 350 };

/** How far a relay's system clock is moved, in either direction. */
const CLOCK_STEP_MS = 86_400_000;

function pause({ process: { child } }: Service) {
  child.kill('SIGSTOP');
  return () => child.kill('SIGCONT');
}

async function startRedis(name: string) {
  const [port, folder] = [await freePort(), scratchFolder()];
  const pidfile = join(folder, 'redis.pid');
  let server: RedisProcess;
  const start = () => {
    // With `everysec` a busy disk can put off the write itself, and SIGKILL would then lose what Redis had answered for.
    server = spawnRedis(findRedisServer(), folder, { bind: '127.0.0.1', port: `${port}`, pidfile, appendfsync: 'no' });
    return server.ready;
  };
  const signal = (which: NodeJS.Signals) => process.kill(Number(readFileSync(pidfile, 'utf8')), which);
  onTestFinished(() => server.stop());
  await start();
  const faults: Lane = {
    [`kill ${name}`]: () => {
      signal('SIGKILL');
      return server.ended.then(() => start);
    },
    [`pause ${name}`]: () => {
      signal('SIGSTOP');
      return () => signal('SIGCONT');
    },
    [`partition ${name}`]: () => partition(port),
  };
  return { url: `redis://${local(port)}`, faults };
}

async function startReplica(name: string, redisUrl: string) {
  const [grpc, http] = [await freePort(), await freePort()];
  const settings = { REDIS: redisUrl, GRPC: local(grpc), HTTP: local(http) };
  const service = await new Service('dispatcher', `http://${local(http)}`, settings).start();
  const faults: Lane = {
    [`kill ${name}`]: () => service.kill().then(() => () => service.start()),
    [`pause ${name}`]: () => pause(service),
    [`partition ${name}`]: () => partition(grpc, http),
  };
  return { service, grpc, http, faults };
}

/** The relay logs each change of `degraded` before it acts on it, so its last words tell how it died. */
function degradedSince(stderr: string) {
  const last = stderr.split('\n').findLast((line) => line.includes('"degraded":'));
  const { degraded, time } = JSON.parse(last);
  const steps = Math.round((Date.parse(time) - Date.now()) / CLOCK_STEP_MS);
  return degraded ? Date.parse(time) - steps * CLOCK_STEP_MS : undefined;
}

async function startScene(relayId: string, replicaPorts: number[]) {
  const redis = await startRedis(`${relayId} Redis`);
  const [port, http, uplink] = [await freePort(), await freePort(), await startBalancer(replicaPorts)];
  const link = await startNarrowLink(uplink, WIDE);
  onTestFinished(link.close);
  const service = new Service('relay', `http://${local(http)}`, {
    ID: relayId,
    REDIS: redis.url,
    USER_ID: userAt(relayId, 'dispatch'),
    PRIVATE_CALLS_PROFILE: PROFILE,
    // A repeated request must not outlast the relay's memory of the call, or it would be a new one.
    TIMERS: '{ TFP7: 20s }',
    DISPATCHER: link.address,
    HTTP: local(http),
    PORT: `${port}`,
    GROUPS: JSON.stringify([...GROUPS, ...COMMAND_GROUPS]),
    LOG_LEVEL: 'debug',
  });
  const clock = systemClock();
  service.env = clock.env;
  const radios = await new Radios(relayId, port).open();
  const unsafeKills: UnsafeKill[] = [];

  // A relay that has yet to read its stored state takes a repeat for news, so the radios wait until it has.
  async function start() {
    await service.start();
    await expect.poll(() => service.process.stderr, PATIENTLY).toContain('"degraded":false');
    radios.inRange = true;
  }
  async function kill() {
    radios.inRange = false;
    await service.kill();
    const since = degradedSince(service.process.stderr);
    if (since !== undefined) unsafeKills.push({ relayId, since, killedAt: Date.now() });
    return start;
  }
  function narrow() {
    Object.assign(link.shape, NARROW);
    return () => Object.assign(link.shape, WIDE);
  }
  function readdress() {
    radios.changeAddress();
    return () => radios.changeAddress();
  }
  const step = (errorMs: number) => () => {
    clock.setError(errorMs);
    return () => clock.setError(0);
  };
  // The relay catches up after a fault of its Redis, or most kills would be excused.
  const caughtUp = () => expect.poll(() => degradedSince(service.process.stderr), PATIENTLY).toBeUndefined();
  const redisFaults = Object.entries(redis.faults).map(([name, begin]) => [
    name,
    async () => {
      const end = await begin();
      return () => Promise.resolve(end()).then(caughtUp);
    },
  ]);

  await start();
  const lanes: Lane[] = [
    { [`kill ${relayId}`]: kill, [`pause ${relayId}`]: () => pause(service), ...Object.fromEntries(redisFaults) },
    { [`partition ${relayId} uplink`]: () => partition(link.port) },
    { [`narrow ${relayId} uplink`]: narrow },
    { [`readdress ${relayId} radios`]: readdress },
    { [`set ${relayId} clock back`]: step(-CLOCK_STEP_MS), [`set ${relayId} clock forward`]: step(CLOCK_STEP_MS) },
  ];
  return { service, radios, unsafeKills, lanes };
}

export async function deploy() {
  const redis = await startRedis('centre Redis');
  const replicas = await Promise.all(['a', 'b'].map((name) => startReplica(`dispatcher ${name}`, redis.url)));
  const grpcPorts = replicas.map(({ grpc }) => grpc);
  const scenes = await Promise.all(['north', 'south'].map((relayId) => startScene(relayId, grpcPorts)));
  return {
    scenes,
    dispatcher: replicas[0].service,
    httpPort: await startBalancer(replicas.map(({ http }) => http)),
    lanes: [redis.faults, ...replicas.map(({ faults }) => faults), ...scenes.flatMap(({ lanes }) => lanes)],
  };
}
