/** A service starts whatever has become of its data folder. */
import { cp, mkdir, mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Logger } from '../logging/logger.js';
import { DATA_FILES } from './repair.js';
import { type RedisServer, startRedisServer } from './server.js';
import { RedisServerError } from './server-error.js';
import type { RedisTarget } from './target.js';

/** A folder with less room than this counts as full. */
const ROOM_OCTETS = 1024 * 1024;
/** Where to run from a copy. Linux keeps the second in memory, and has it even when every disk is read-only. */
const SCRATCH_FOLDERS = [tmpdir(), '/dev/shm'];

/** What is wrong with a service's stored data. */
export interface DataTrouble {
  /** For the control room. */
  message: string;
  /** Nothing that is stored now will survive a restart. */
  isVolatile: boolean;
}

export interface OwnRedis {
  /** Undefined if no Redis can be run, and the service has to work from memory. */
  target: RedisTarget | undefined;
  trouble: Promise<DataTrouble | undefined>;
  close(): Promise<void>;
}

/**
 * Runs a Redis in `directory` or, if that cannot be written, on a temporary copy of what it holds. Throws a RedisServerError
 * only for a mistake in the set-up: Redis is not installed, or another service has the directory. After
 * `patienceMs` this returns although the server is still loading.
 */
export async function startOwnRedis(directory: string, log: Logger, patienceMs?: number): Promise<OwnRedis> {
  const home = resolve(directory);
  let cause: string;
  try {
    await requireRoom(home);
    const { target, damage, close } = await startRedisServer(home, log, patienceMs);
    return { target, trouble: damage.then((message) => (message ? { message, isVolatile: false } : undefined)), close };
  } catch (error) {
    if (error instanceof RedisServerError && error.code !== 'REDIS_START_FAILED') throw error;
    cause = error instanceof Error ? error.message : String(error);
  }
  log.error(
    { directory: home, cause },
    'Nothing will survive a restart. Set dataDir to a local folder that can be written',
  );
  const message = `its data folder cannot be used, so a restart loses data: ${cause}`;
  const trouble = Promise.resolve({ message, isVolatile: true });
  for (const parent of SCRATCH_FOLDERS) {
    const copy = await startOnCopy(home, parent, log, patienceMs).catch(() => undefined);
    if (copy) return { target: copy.target, trouble, close: copy.close };
  }
  return { target: undefined, trouble, close: async () => {} };
}

async function requireRoom(home: string): Promise<void> {
  await mkdir(home, { recursive: true, mode: 0o700 });
  const path = join(home, 'room');
  const file = await open(path, 'w');
  try {
    await file.writeFile(Buffer.alloc(ROOM_OCTETS));
  } finally {
    await file.close();
    await rm(path, { force: true });
  }
}

async function startOnCopy(home: string, parent: string, log: Logger, patienceMs?: number): Promise<RedisServer> {
  const copy = await mkdtemp(join(parent, 'monp-redis-'));
  const remove = (): Promise<void> => rm(copy, { recursive: true, force: true });
  try {
    // What cannot be read or does not fit is mended like any other damage.
    for (const name of DATA_FILES) await cp(join(home, name), join(copy, name), { recursive: true }).catch(() => {});
    await requireRoom(copy);
    const server = await startRedisServer(copy, log, patienceMs);
    return { ...server, close: () => server.close().then(remove) };
  } catch (error) {
    await remove();
    throw error;
  }
}
