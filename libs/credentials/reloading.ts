import { createHash } from 'node:crypto';
import { readTextFile } from '../config/text-file.js';
import type { Logger } from '../logging/logger.js';

/**
 * The last good reading of some files. Changes are found by content, since a watcher misses a swapped symbolic link,
 * which is how Kubernetes updates a Secret.
 */
export class Reloading<Value> {
  readonly #files: string[];
  readonly #read: () => Value;
  readonly #log: Logger;
  #digest: string;
  #current: Value;
  #broken = false;

  /** Throws what `read` throws, unless there is a `standIn` to use until the files can be read. */
  constructor(files: (string | undefined)[], read: () => Value, log: Logger, standIn?: Value) {
    this.#files = files.filter((file) => file !== undefined);
    this.#read = read;
    this.#log = log;
    this.#digest = digestOf(this.#files);
    try {
      this.#current = read();
    } catch (error) {
      if (standIn === undefined) throw error;
      this.#current = standIn;
      this.#fail(error, 'cannot read credentials; going on without them');
    }
  }

  get current(): Value {
    return this.#current;
  }

  /** The files have changed, and `current` is older than they are. */
  get broken(): boolean {
    return this.#broken;
  }

  /** Answers whether `current` is new. Each broken state of the files is logged once. */
  refresh(): boolean {
    const digest = digestOf(this.#files);
    if (digest === this.#digest) return false;
    this.#digest = digest;
    try {
      this.#current = this.#read();
      this.#broken = false;
      this.#log.info({ files: this.#files }, 'reloaded credentials');
    } catch (error) {
      this.#fail(error, 'cannot reload credentials; the last good ones stay in force');
    }
    return !this.#broken;
  }

  #fail(error: unknown, message: string): void {
    this.#broken = true;
    this.#log.error({ problem: error instanceof Error ? error.message : String(error) }, message);
  }
}

function digestOf(files: string[]): string {
  const contents = files.map((file) => {
    try {
      return readTextFile(file);
    } catch (error) {
      return String(error);
    }
  });
  return createHash('sha256').update(contents.join('\0')).digest('hex');
}
