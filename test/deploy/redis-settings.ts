/** What the Redis of a deployment file really runs with. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { scratchFolder } from '../support/cli.js';
import { freePort } from '../support/ports.js';
import { run } from './tools.js';

const SIZE = /^(\d+)([mg]?)i?$/i;

function bytesOf(size: string | number): number {
  const [, count, unit] = SIZE.exec(String(size))!;
  return Number(count) * { '': 1, m: 2 ** 20, g: 2 ** 30 }[unit.toLowerCase()];
}

/** Starts the container's command on a port of its own, and asks the server. */
export async function expectSafeRedis(place: 'scene' | 'centre', [program, ...args]: string[], limit: string | number) {
  const [port, env] = [String(await freePort()), { REDISCLI_AUTH: 'for-this-test' }];
  const server = spawn(program, [...args, '--bind', '127.0.0.1', '--port', port], {
    cwd: scratchFolder(),
    env: { ...process.env, ...env },
    stdio: 'ignore',
  });
  const closed = once(server, 'close');
  onTestFinished(async () => {
    server.kill();
    await closed;
  });
  const setting = async (name: string) =>
    (await run('redis-cli', ['-p', port, 'config', 'get', name], { env })).stdout.split('\n')[1];

  await expect.poll(() => setting('appendonly')).toBe('yes');
  expect(await setting('appendfsync')).toBe(place === 'scene' ? 'always' : 'everysec');
  expect(await setting('maxmemory-policy')).toBe('noeviction');
  const maxMemory = Number(await setting('maxmemory'));
  // A scene holds a full outbox and its kept speech; the centre gives a quarter to its recordings.
  expect(maxMemory).toBeGreaterThanOrEqual(bytesOf(place === 'scene' ? '256m' : '2g'));
  // Rewriting the append-only file may copy all the data.
  expect(2 * maxMemory).toBeLessThan(bytesOf(limit));
}
