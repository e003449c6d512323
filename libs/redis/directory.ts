import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, mkdtemp, open, readdir, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisServerError } from './server-error.js';

/** A socket's path may have 103 bytes on macOS and 107 on Linux. This leaves room for its name. */
const MAX_DIRECTORY_BYTES = 80;
const OWNER_SOCKET = /^owner-[0-9a-f]{8}\.sock$/;
const CLAIM_ATTEMPTS = 5;

export interface SocketDirectory {
  /** Leads to the directory, and is short enough to address the sockets in it. */
  shortPath: string;
  release(): Promise<void>;
}

/** Creates `directory` if need be and makes this process its only user, until it is released or the process ends. */
export async function claimDirectory(directory: string): Promise<SocketDirectory> {
  await mkdir(directory, { recursive: true, mode: 0o700 });
  const alias = await shorten(directory);
  try {
    for (let attempt = 1; attempt <= CLAIM_ATTEMPTS; attempt++) {
      const owner = await tryToOwn(alias.shortPath);
      if (owner) return { shortPath: alias.shortPath, release: () => closeServer(owner).then(alias.release) };
      await sleep(randomInt(10, 100));
    }
    throw new RedisServerError(
      'REDIS_DIRECTORY_IN_USE',
      `${directory} is in use by another running service. Stop that one, or give each its own dataDir.`,
    );
  } catch (error) {
    await alias.release();
    throw error;
  }
}

/**
 * Node has no file locks, but a listening socket also ends with its process, and is seen from other containers.
 * Each contender listens first and looks for others second, so two may both give way but can never both win.
 */
async function tryToOwn(path: string): Promise<Server | undefined> {
  const name = `owner-${randomBytes(4).toString('hex')}.sock`;
  const owner = createServer((socket) => socket.destroy()).unref();
  await once(owner.listen(join(path, name)), 'listening');
  for (const other of await readdir(path)) {
    if (other === name || !OWNER_SOCKET.test(other)) continue;
    if (await isListening(join(path, other))) return closeServer(owner).then(() => undefined);
    await rm(join(path, other), { force: true });
  }
  return owner;
}

/** When in doubt, as with another user's socket, the answer is yes. */
export async function isListening(socketPath: string): Promise<boolean> {
  const socket = connect(socketPath);
  const listening = await once(socket, 'connect').then(
    () => true,
    (error: NodeJS.ErrnoException) => error.code !== 'ECONNREFUSED' && error.code !== 'ENOENT',
  );
  socket.destroy();
  return listening;
}

async function closeServer(server: Server): Promise<void> {
  await once(server.close(), 'close');
}

async function shorten(directory: string): Promise<SocketDirectory> {
  if (Buffer.byteLength(directory) <= MAX_DIRECTORY_BYTES) return { shortPath: directory, release: async () => {} };
  if (process.platform === 'linux') {
    // Unlike a link in /tmp, this needs no writable /tmp and is not swept away after some days.
    const handle = await open(directory, 'r');
    return { shortPath: `/proc/self/fd/${handle.fd}`, release: () => handle.close() };
  }
  const parent = await mkdtemp('/tmp/monp-');
  await symlink(directory, join(parent, 'redis'));
  return { shortPath: join(parent, 'redis'), release: () => rm(parent, { recursive: true, force: true }) };
}
