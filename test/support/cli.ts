import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';

export const ROOT = resolve(import.meta.dirname, '../..');
const BIN = 'dist/services/cli/main.js';

/** A folder that goes when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'monp-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }));
  return folder;
}

/** The built command as a real process, killed when the test ends. */
export class CliProcess {
  stdout = '';
  stderr = '';
  readonly child: ChildProcessWithoutNullStreams;
  /** The exit code, or the name of the signal. */
  readonly exited: Promise<number | string>;

  /** `via` is a command that runs it in its own place, as `nsenter` does. `root` is another checkout to run. */
  constructor(args: string[], options: { env?: NodeJS.ProcessEnv; cwd?: string; via?: string[]; root?: string } = {}) {
    const env = { ...process.env, ...options.env };
    const [command, ...rest] = [...(options.via ?? []), process.execPath, join(options.root ?? ROOT, BIN), ...args];
    this.child = spawn(command, rest, { env, cwd: options.cwd ?? scratchFolder() });
    this.child.stdout.setEncoding('utf8').on('data', (text) => {
      this.stdout += text;
    });
    this.child.stderr.setEncoding('utf8').on('data', (text) => {
      this.stderr += text;
    });
    this.exited = once(this.child, 'close').then(([code, signal]) => code ?? signal);
    onTestFinished(async ({ task }) => {
      await this.stop('SIGKILL');
      if (task.result?.state === 'fail') console.error(`monp-gateway ${args.join(' ')}\n${this.stderr.slice(-4000)}`);
    });
  }

  stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.child.kill(signal);
    return this.exited;
  }
}

export async function runCli(args: string[], options?: ConstructorParameters<typeof CliProcess>[1]) {
  const run = new CliProcess(args, options);
  return { code: await run.exited, stdout: run.stdout, stderr: run.stderr };
}
