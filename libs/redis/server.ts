import { accessSync, constants, statSync } from 'node:fs';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { delimiter, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../logging/logger.js';
import { claimDirectory, isListening, type SocketDirectory } from './directory.js';
import { type RedisProcess, spawnRedis } from './process.js';
import { Repair } from './repair.js';
import { RedisServerError } from './server-error.js';
import { RedisTarget } from './target.js';

export const REDIS_INSTALL_ADVICE =
  'Install Redis with "sudo apt-get install redis-server" or "brew install redis", ' +
  'or set "redis" in the configuration to the URL of a running one.';

const SOCKET = 'redis.sock';
const SETTINGS = {
  port: '0',
  unixsocket: SOCKET,
  unixsocketperm: '600',
  // Every write is on disk before it is answered: a relay's vehicle may lose power at any time.
  appendfsync: 'always',
  // Of a damaged base, only commands can be recovered in part.
  'aof-use-rdb-preamble': 'no',
  // Or the server would drop a torn end itself, and nobody would be told.
  'aof-load-truncated': 'no',
  // A small box replays the whole file before the relay goes on air.
  'auto-aof-rewrite-min-size': '8mb',
};
/** Holds the account of a repair until the service has had time to store it. The power may go again before that. */
const UNREPORTED = 'unreported-damage';
const REPORTED_AFTER_MS = 10_000;
/** How a server says that it cannot make sense of its files, unlike one that is too old for them or lacks memory. */
const REFUSED_FILES =
  /Bad file format|Unknown command|Unexpected end of file|Unrecoverable error reading|Short read|RDB (CRC|checksum|file)|Wrong (RDB|signature)|Error reading the RDB|AOF manifest/i;
const TOO_OLD = /handle RDB format version/;
const MAX_CONCESSIONS = 20;
/** Reading a file holds up the process, so a longer one is read only if the server refuses it. */
const QUICK_OCTETS = 32 * 1024 * 1024;
const RESTART_DELAY_MS = 500;
const ORPHAN_TIMEOUT_MS = 15_000;

export interface RedisServer {
  target: RedisTarget;
  /** Resolves once it has started, with what was wrong with its files if some of them could not be read. */
  damage: Promise<string | undefined>;
  close(): Promise<void>;
}

/** The path of `redis-server`, or else of `valkey-server`, if one is on the PATH. */
export function findRedisServer(): string | undefined {
  const directories = (process.env.PATH ?? '').split(delimiter).filter((directory) => directory !== '');
  return ['redis-server', 'valkey-server']
    .flatMap((name) => directories.map((directory) => resolve(directory, name)))
    .find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/**
 * Runs a durable Redis as a child, with its data in `directory`, reachable only by this user through a Unix socket.
 * Damaged files are mended. It is restarted if it dies, and shuts down if this process does. Throws a RedisServerError.
 * After `patienceMs` this returns although the server is still loading.
 */
export async function startRedisServer(directory: string, log: Logger, patienceMs?: number): Promise<RedisServer> {
  const executable = findRedisServer();
  if (executable === undefined) {
    const message = `Neither redis-server nor valkey-server is on the PATH. ${REDIS_INSTALL_ADVICE}`;
    throw new RedisServerError('REDIS_NOT_INSTALLED', message);
  }
  const home = resolve(directory);
  const claim = await claimHome(home);
  const socketPath = join(claim.shortPath, SOCKET);
  let latest: RedisProcess | undefined;
  let stop = async (): Promise<void> => latest?.stop();
  let closed: Promise<void> | undefined;
  const spawn = (): RedisProcess => {
    if (closed) throw new Error('the service is stopping');
    latest = spawnRedis(executable, home, SETTINGS);
    return latest;
  };
  const starting = shutDownOrphan(socketPath, home).then(() => startMended(home, spawn, log));
  try {
    await (patienceMs === undefined ? starting : Promise.race([starting, sleep(patienceMs, '', { ref: false })]));
  } catch (error) {
    await claim.release();
    throw error;
  }
  let reported: NodeJS.Timeout | undefined;
  const damage = starting
    .catch((error: Error) => `its Redis did not start: ${error.message}`)
    .finally(() => {
      if (closed || !latest) return;
      stop = keepRunning(latest, spawn, () => new Repair(home).mend(), log);
      reported = setTimeout(() => rm(join(home, UNREPORTED), { force: true }).catch(() => {}), REPORTED_AFTER_MS);
    });
  return {
    target: new RedisTarget(join(home, SOCKET), { socket: socketPath }),
    damage,
    close(): Promise<void> {
      clearTimeout(reported);
      closed ??= stop().then(claim.release);
      return closed;
    },
  };
}

/** Answers with what was damaged. */
async function startMended(home: string, spawn: () => RedisProcess, log: Logger): Promise<string | undefined> {
  const [repair, note] = [new Repair(home), join(home, UNREPORTED)];
  await repair.mend(QUICK_OCTETS);
  for (let concessions = 0; ; concessions++) {
    const account = `its stored data was damaged: ${repair.findings.join('; ')}`;
    if (repair.keptIn) await writeFile(note, account, { flush: true });
    try {
      await spawn().ready;
    } catch (error) {
      const output = String(error);
      const isDamage = REFUSED_FILES.test(output) && !TOO_OLD.test(output) && concessions < MAX_CONCESSIONS;
      if (isDamage && (await repair.concede(output))) continue;
      throw error;
    }
    const { findings, keptIn } = repair;
    if (keptIn) log.error({ findings, keptIn }, "Redis's files were damaged; going on with what could be read");
    return readFile(note, 'utf8').then(
      (text) => text || account,
      () => undefined,
    );
  }
}

function claimHome(home: string): Promise<SocketDirectory> {
  return claimDirectory(home).catch((error: Error) => {
    if (error instanceof RedisServerError) throw error;
    const advice = 'Set dataDir to a local directory that this user can write.';
    throw new RedisServerError(
      'REDIS_START_FAILED',
      `Redis cannot keep its data in ${home} (${error.message}). ${advice}`,
    );
  });
}

/** The server of a killed service may still be there. It stops listening only after its last write to the AOF. */
async function shutDownOrphan(socketPath: string, home: string): Promise<void> {
  const deadline = performance.now() + ORPHAN_TIMEOUT_MS;
  while (await isListening(socketPath)) {
    if (performance.now() > deadline) {
      const message = `A Redis left from an earlier run still uses ${home} and does not shut down. Stop it first.`;
      throw new RedisServerError('REDIS_DIRECTORY_IN_USE', message);
    }
    const socket = connect(socketPath).on('error', () => {});
    socket.write('SHUTDOWN\r\n');
    await sleep(100);
    socket.destroy();
  }
}

/** Replaces the server whenever it ends. Returns the function that stops it for good. */
function keepRunning(
  first: RedisProcess,
  spawn: () => RedisProcess,
  mend: () => Promise<void>,
  log: Logger,
): () => Promise<void> {
  let server = first;
  let stopped = false;
  let failures = 0;
  let restart: NodeJS.Timeout | undefined;

  // Only the first failure in a row is an error: a full disk would otherwise fill the log as well.
  const watch = async (): Promise<void> => {
    const served = await server.ready.then(
      () => true,
      () => false,
    );
    if (served) failures = 0;
    const cause = await server.ended;
    if (stopped) return;
    if (served) log.error({ cause }, 'Redis ended; restarting it');
    else log[failures++ === 0 ? 'error' : 'debug']({ cause }, 'Redis did not restart; still trying');
    if (failures === 1) await mend().catch(() => {});
    if (stopped) return;
    restart = setTimeout(() => {
      server = spawn();
      void watch();
    }, RESTART_DELAY_MS);
  };
  void watch();

  return () => {
    stopped = true;
    clearTimeout(restart);
    return server.stop();
  };
}
