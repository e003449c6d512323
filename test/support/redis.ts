import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createLogger } from '../../libs/logging/logger.js';
import { connectRedis, whenReady } from '../../libs/redis/connection.js';
import { type RedisProcess, spawnRedis } from '../../libs/redis/process.js';
import { findRedisServer } from '../../libs/redis/server.js';
import { redisTarget } from '../../libs/redis/target.js';
import { freePort } from './ports.js';

const IMAGE = 'redis:7.4-alpine';
const START_TIMEOUT_MS = 30_000;

export interface TestRedis {
  url: string;
  /** Shuts the server down. `start` brings it back with the same port and data. */
  stop(): Promise<void>;
  start(): Promise<void>;
  /** Freezes the server: its connections stay open and nothing is answered until `resume`. */
  pause(): Promise<void>;
  resume(): Promise<void>;
  close(): Promise<void>;
}

let dockerAnswers: Promise<boolean> | undefined;

/** A fresh, real Redis with AOF: in a container where Docker answers, and as a child process otherwise. */
export async function startTestRedis(): Promise<TestRedis> {
  const port = await freePort();
  // A container's port cannot be reached from inside a network namespace.
  if (process.env.MONP_ISOLATED) return startChild(port);
  dockerAnswers ??= import('testcontainers')
    .then(({ getContainerRuntimeClient }) => getContainerRuntimeClient())
    .then(
      () => true,
      () => false,
    );
  return (await dockerAnswers) ? startContainer(port) : startChild(port);
}

async function startChild(port: number): Promise<TestRedis> {
  const executable = findRedisServer();
  if (executable === undefined) throw new Error('Tests need Docker or redis-server; "npm test" installs the latter.');
  const directory = await mkdtemp(join(tmpdir(), 'monp-test-redis-'));
  const pidfile = join(directory, 'redis.pid');
  let server: RedisProcess | undefined;

  const start = async (): Promise<void> => {
    server ??= spawnRedis(executable, directory, { bind: '127.0.0.1', port: String(port), pidfile });
    await server.ready;
  };
  const stop = async (): Promise<void> => {
    await server?.stop();
    server = undefined;
  };
  const signal = async (name: NodeJS.Signals): Promise<void> => {
    if (server) process.kill(Number(await readFile(pidfile, 'utf8')), name);
  };
  await start();
  return {
    url: `redis://127.0.0.1:${port}`,
    start,
    stop,
    pause: () => signal('SIGSTOP'),
    resume: () => signal('SIGCONT'),
    close: () => stop().then(() => rm(directory, { recursive: true, force: true })),
  };
}

async function startContainer(port: number): Promise<TestRedis> {
  const { GenericContainer, Wait, getContainerRuntimeClient } = await import('testcontainers');
  const started = await new GenericContainer(IMAGE)
    .withCommand(['redis-server', '--appendonly', 'yes', '--save', '', '--hz', '100'])
    .withExposedPorts({ container: 6379, host: port })
    .withWaitStrategy(Wait.forLogMessage(/Ready to accept connections/))
    .start();
  // Testcontainers cannot pause a container or start a stopped one; the Docker client beneath it can.
  const container = (await getContainerRuntimeClient()).container.getById(started.getId());
  const url = `redis://${started.getHost()}:${port}`;

  const resume = async (): Promise<void> => {
    if ((await container.inspect()).State.Paused) await container.unpause();
  };
  let closed: Promise<void> | undefined;
  return {
    url,
    async start(): Promise<void> {
      if (!(await container.inspect()).State.Running) await container.start();
      await untilServing(url);
    },
    async stop(): Promise<void> {
      await resume();
      if ((await container.inspect()).State.Running) await container.stop();
    },
    pause: () => container.pause(),
    resume,
    close: () => (closed ??= container.remove({ force: true, v: true })),
  };
}

async function untilServing(url: string): Promise<void> {
  const client = connectRedis(redisTarget.parse(url), 'commands', createLogger('test', 'silent'));
  const ready = await whenReady(client, START_TIMEOUT_MS);
  client.disconnect();
  if (!ready) throw new Error(`The Redis container at ${url} did not come back`);
}
