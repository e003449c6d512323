import { execFile } from 'node:child_process';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { isLoopback } from '../../config/values.js';

/** How long a try waits for a look-up to end, with and without addresses to fall back on. */
const PATIENCE_MS = { known: 500, unknown: 3000 };
/** Each look-up starts a process, so an answer or a failure stands for this long. */
const FRESH_MS = 5000;
const GIVE_UP_MS = 60_000;
const MAX_ADDRESSES = 16;

const LOOK_UP = `require('node:dns').lookup(process.argv[1], { all: true }, (error, found) => {
  console.log(JSON.stringify(error ? { problem: error.code } : { addresses: found.map(({ address }) => address) }));
})`;

type Answer = { addresses: string[] } | { problem: string };

/**
 * The addresses of one host. Only the system's resolver knows /etc/hosts, search domains and mDNS, but it cannot be
 * interrupted: it would hold a thread that local look-ups need, and the process could not exit. So it runs in a child.
 */
export class HostLookup {
  readonly #name: string;
  readonly #closing = new AbortController();
  #addresses: string[] = [];
  #problem = '';
  /** Settles when the latest look-up has ended, or is no longer worth waiting for. */
  #awaited: Promise<void> | undefined;
  #freshUntil = 0;

  constructor(name: string) {
    this.#name = name;
  }

  /** The latest that a look-up has found. Fails if none ever has. */
  async addresses(): Promise<string[]> {
    if (isIP(this.#name)) return [this.#name];
    if (isLoopback(this.#name)) return ['127.0.0.1', '::1'];
    if (performance.now() >= this.#freshUntil) {
      const patienceMs = PATIENCE_MS[this.#addresses.length > 0 ? 'known' : 'unknown'];
      this.#awaited = Promise.race([this.#refresh(), sleep(patienceMs, undefined, { ref: false })]);
    }
    await this.#awaited;
    if (this.#addresses.length === 0) throw new Error(`no address is known for ${this.#name}: ${this.#problem}`);
    return this.#addresses;
  }

  close(): void {
    this.#closing.abort();
  }

  async #refresh(): Promise<void> {
    this.#freshUntil = Number.POSITIVE_INFINITY;
    this.#problem = 'the name servers have not answered';
    const answer = await lookUp(this.#name, this.#closing.signal).catch((error: NodeJS.ErrnoException) => ({
      problem: error.code ?? 'no answer',
    }));
    if ('problem' in answer) this.#problem = `the look-up failed with ${answer.problem}`;
    else this.#addresses = answer.addresses.slice(0, MAX_ADDRESSES);
    this.#freshUntil = performance.now() + FRESH_MS;
  }
}

async function lookUp(name: string, signal: AbortSignal): Promise<Answer> {
  const options = { signal, timeout: GIVE_UP_MS, env: { ...process.env, NODE_OPTIONS: '' } };
  const { stdout } = await promisify(execFile)(process.execPath, ['--eval', LOOK_UP, '--', name], options);
  return JSON.parse(stdout);
}
