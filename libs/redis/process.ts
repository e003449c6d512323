import { type ChildProcess, spawn } from 'node:child_process';
import { RedisServerError } from './server-error.js';

const KEPT_OUTPUT_CHARACTERS = 4096;
const REPORTED_LINES = 6;
const STOP_TIMEOUT_MS = 10_000;

/**
 * Runs the server beside a watcher on standard input. That pipe closes when we stop the server or when our process
 * ends, even by SIGKILL, and the watcher then tells the server, frozen or not, to shut down.
 */
const TETHER = `
exec 3<&0
"$@" 3<&- & server=$!
(read -r _ <&3; kill -TERM $server; kill -CONT $server) >/dev/null 2>&1 & watcher=$!
wait $server; status=$?
kill $watcher 2>/dev/null; wait 2>/dev/null
exit $status`;

export interface RedisProcess {
  /** Rejects, with the server's last output, if it ends before it serves. */
  ready: Promise<void>;
  /** Resolves with how it ended and its last output. */
  ended: Promise<string>;
  stop(): Promise<void>;
}

/** Runs one server with AOF in `directory`, in a process group of its own so that Ctrl-C reaches only us. */
export function spawnRedis(executable: string, directory: string, settings: Record<string, string>): RedisProcess {
  const all = { appendonly: 'yes', save: '', 'maxmemory-policy': 'noeviction', hz: '100', ...settings };
  const args = Object.entries(all).flatMap(([name, value]) => [`--${name}`, value]);
  const child = spawn('/bin/sh', ['-c', TETHER, 'sh', executable, ...args], {
    cwd: directory,
    detached: true,
    // Redis 7.2 refuses to start under a locale that is not installed.
    env: { ...process.env, LC_ALL: 'C' },
  });

  let output = '';
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.once('close', (code, signal) => {
      const lastLines = output.trimEnd().split('\n').slice(-REPORTED_LINES);
      resolve([signal ? `killed by ${signal}` : `exit code ${code}`, ...lastLines].join('\n  ').trimEnd());
    });
  });
  const ready = new Promise<void>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text: string) => {
        output += text;
        if (/ready to accept connections/i.test(output)) resolve();
        output = output.slice(-KEPT_OUTPUT_CHARACTERS);
      });
    }
    void ended.then((how) =>
      reject(new RedisServerError('REDIS_START_FAILED', `${executable} did not start in ${directory}: ${how}`)),
    );
  });

  return {
    ready,
    ended,
    async stop(): Promise<void> {
      child.stdin.destroy();
      const deadline = setTimeout(() => killGroup(child), STOP_TIMEOUT_MS);
      await ended;
      clearTimeout(deadline);
    },
  };
}

function killGroup({ pid }: ChildProcess): void {
  try {
    if (pid !== undefined) process.kill(-pid, 'SIGKILL');
  } catch {
    // It ended just now.
  }
}
