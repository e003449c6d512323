import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';

const KEPT_LOG_CHARACTERS = 4000;

/** A Node process under measurement. What it has used is read from /proc, so asking costs it nothing. */
export class Child {
  log = '';
  readonly #process: ChildProcess;
  readonly #exited: Promise<unknown>;

  constructor(args: string[]) {
    this.#process = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] });
    this.#exited = once(this.#process, 'close');
    for (const output of [this.#process.stdout, this.#process.stderr]) {
      output?.setEncoding('utf8').on('data', (text: string) => {
        this.log = (this.log + text).slice(-KEPT_LOG_CHARACTERS);
      });
    }
  }

  get isRunning(): boolean {
    return this.#process.exitCode === null && this.#process.signalCode === null;
  }

  /** Of all its threads. */
  get cpuMs(): number {
    const threads = readdirSync(this.#path('task'));
    const nanoseconds = threads.map((id) =>
      Number.parseInt(readFileSync(this.#path(`task/${id}/schedstat`), 'utf8'), 10),
    );
    return nanoseconds.reduce((sum, each) => sum + each, 0) / 1e6;
  }

  get openFiles(): number {
    return readdirSync(this.#path('fd')).length;
  }

  residentMb(when: 'now' | 'peak'): number {
    const field = when === 'now' ? /VmRSS:\s*(\d+)/ : /VmHWM:\s*(\d+)/;
    return (Number(field.exec(readFileSync(this.#path('status'), 'utf8'))?.[1]) * 1024) / 1e6;
  }

  signal(name: NodeJS.Signals): void {
    this.#process.kill(name);
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    this.signal(signal);
    await this.#exited;
  }

  #path(name: string): string {
    return `/proc/${this.#process.pid}/${name}`;
  }
}
