import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pino from 'pino';
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { connectRedis, type RedisClient, whenReady } from './connection.js';
import { findRedisServer, REDIS_INSTALL_ADVICE, startRedisServer } from './server.js';
import { RedisTarget } from './target.js';

const BUILT = new URL('../../dist/libs/redis/server.js', import.meta.url);
const root = mkdtempSync(join(tmpdir(), 'monp-'));
afterAll(() => rmSync(root, { recursive: true }));

let directory: string;
let logged: string[];
const log = pino({}, { write: (line) => logged.push(JSON.parse(line).msg) });

beforeEach(() => {
  directory = join(mkdtempSync(join(root, 'd')), 'redis');
  logged = [];
});

async function connect(target: RedisTarget) {
  const client = connectRedis(target, 'commands', log);
  onTestFinished(() => client.disconnect());
  expect(await whenReady(client, 20_000)).toBe(true);
  return client;
}

async function start() {
  const server = await startRedisServer(directory, log);
  onTestFinished(() => server.close());
  return { server, client: await connect(server.target) };
}

async function pidOf(client: RedisClient) {
  return Number(/process_id:(\d+)/.exec(await client.info('server'))![1]);
}

function isRunning(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

const connectToSocket = () => connect(new RedisTarget('test', { socket: join(directory, 'redis.sock') }));

/** Starts the server from another process, which leads its own process group and survives Ctrl-C. */
async function startInService() {
  const code = `
    import { startRedisServer } from '${BUILT}';
    process.on('SIGINT', () => console.log('interrupted'));
    await startRedisServer(process.argv[1], { debug() {}, error() {} });
    console.log('started');`;
  const service = spawn(process.execPath, ['--input-type=module', '-e', code, directory], { detached: true });
  const exited = once(service, 'exit');
  const kill = () => service.kill('SIGKILL') && exited;
  await once(service.stdout, 'data');
  const client = await connectToSocket();
  const pid = await pidOf(client);
  onTestFinished(async () => {
    await kill();
    await vi.waitUntil(() => !isRunning(pid), { timeout: 20_000 });
  });
  return { service, kill, client, pid };
}

test('with no server on the PATH, the error says how to get one', async () => {
  mkdirSync(join(root, 'redis-server'));
  vi.stubEnv('PATH', root);
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(startRedisServer(directory, log)).rejects.toMatchObject({
    code: 'REDIS_NOT_INSTALLED',
    message: expect.stringContaining(REDIS_INSTALL_ADVICE),
  });
  writeFileSync(join(root, 'valkey-server'), '', { mode: 0o755 });
  expect(findRedisServer()).toBe(join(root, 'valkey-server'));
});

describe('a Redis of our own', () => {
  test('is durable, evicts nothing, and is open only to this user', async () => {
    const { client } = await start();
    const setting = async (name: string) => ((await client.config('GET', name)) as string[])[1];
    const settings = await Promise.all(['appendonly', 'appendfsync', 'maxmemory-policy', 'port'].map(setting));
    expect(settings).toEqual(['yes', 'always', 'noeviction', '0']);
    expect(statSync(directory).mode & 0o777).toBe(0o700);
    expect(statSync(join(directory, 'redis.sock')).mode & 0o777).toBe(0o600);
  });

  test('leaves nothing but its data when closed, even twice', async () => {
    const { server, client } = await start();
    await client.set('alert', 'open');
    const pid = await pidOf(client);
    await Promise.all([server.close(), server.close()]);
    expect(isRunning(pid)).toBe(false);
    expect(readdirSync(directory)).toEqual([expect.stringMatching(/^appendonly/)]);
    expect(await (await start()).client.get('alert')).toBe('open');
  });

  test.each([process.platform, 'darwin'])('works on %s in a directory too deep for a socket path', async (platform) => {
    const spy = vi.spyOn(process, 'platform', 'get').mockReturnValue(platform as NodeJS.Platform);
    onTestFinished(() => spy.mockRestore());
    directory = join(directory, 'déjà "vu" $HOME '.repeat(10));
    const { client } = await start();
    expect(await client.ping()).toBe('PONG');
    await expect(startRedisServer(directory, log)).rejects.toMatchObject({ code: 'REDIS_DIRECTORY_IN_USE' });
  });

  test('is restarted with its data when it dies', async () => {
    const { client } = await start();
    await client.set('alert', 'open');
    const pid = await pidOf(client);
    process.kill(pid, 'SIGKILL');
    await expect.poll(() => pidOf(client)).not.toBe(pid);
    await expect.poll(() => client.get('alert')).toBe('open');
    expect(logged).toContain('Redis ended; restarting it');
  });

  test('is tried again until a restart succeeds', async () => {
    const { client } = await start();
    const pid = await pidOf(client);
    const obstacle = join(directory, 'redis.sock');
    process.kill(pid, 'SIGKILL');
    rmSync(obstacle);
    mkdirSync(obstacle);
    await expect.poll(() => logged).toContain('Redis did not restart; still trying');
    rmSync(obstacle, { recursive: true });
    await expect.poll(() => pidOf(client)).not.toBe(pid);
  });

  test('reports its last output when it cannot start, and frees the directory', async () => {
    mkdirSync(join(directory, 'redis.sock'), { recursive: true });
    await expect(startRedisServer(directory, log)).rejects.toMatchObject({
      code: 'REDIS_START_FAILED',
      message: expect.stringMatching(/exit code 1.*Unix socket/s),
    });
    expect(readdirSync(directory).filter((name) => name.startsWith('owner'))).toEqual([]);
  });

  test('names a directory that it cannot use', async () => {
    writeFileSync(directory, '');
    await expect(startRedisServer(directory, log)).rejects.toThrow(`Redis cannot keep its data in ${directory}`);
  });

  test('goes to exactly one of several services that start at once', async () => {
    const results = await Promise.allSettled([start(), start(), start()]);
    const outcomes = results.map((result) => (result.status === 'rejected' ? result.reason.code : 'started'));
    expect(outcomes.sort()).toEqual(['REDIS_DIRECTORY_IN_USE', 'REDIS_DIRECTORY_IN_USE', 'started']);
  });

  test("is disturbed neither by a second service nor by its own service's Ctrl-C", async () => {
    const { service, client, pid } = await startInService();
    process.kill(-service.pid!, 'SIGINT');
    await once(service.stdout, 'data');
    await expect(startRedisServer(directory, log)).rejects.toThrow(`${directory} is in use by another running service`);
    expect(await pidOf(client)).toBe(pid);
  });

  test('ends when its service is killed, even if frozen, and the next start has the data', async () => {
    const { kill, client, pid } = await startInService();
    await client.set('alert', 'open');
    process.kill(pid, 'SIGSTOP');
    await kill();
    await expect.poll(() => isRunning(pid)).toBe(false);
    expect(await (await start()).client.get('alert')).toBe('open');
  });

  test('replaces a server that outlived its service', async () => {
    mkdirSync(directory);
    const args = ['--port', '0', '--unixsocket', 'redis.sock', '--appendonly', 'yes'];
    const orphan = spawn(findRedisServer()!, args, { cwd: directory, stdio: 'ignore' });
    onTestFinished(() => void orphan.kill('SIGKILL'));
    await (await connectToSocket()).set('alert', 'open');
    expect(await (await start()).client.get('alert')).toBe('open');
    await expect.poll(() => orphan.exitCode).toBe(0);
  });
});
