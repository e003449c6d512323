import type { Writable } from 'node:stream';
import { printable } from '../../../libs/logging/printable.js';
import type { Reading } from './reading.js';

export const EXIT = { success: 0, failure: 1, usage: 2 };

/** Messages go to standard output. What concerns the input as a whole goes to standard error. */
export class Report {
  exitCode = EXIT.success;
  messages = 0;
  badMessages = 0;
  /** Standard output is a pipe that nobody reads any more. */
  abandoned = false;
  readonly #stdout: Writable;
  readonly #stderr: Writable;
  readonly #render: (reading: Reading) => string;

  constructor(stdout: Writable, stderr: Writable, render: (reading: Reading) => string) {
    // A failed write is reported to its callback as well, and dealt with there.
    this.#stdout = stdout.on('error', () => {});
    this.#stderr = stderr.on('error', () => {});
    this.#render = render;
  }

  /** Waits for the write, so that a slow reader holds back the input. */
  async show(reading: Reading): Promise<void> {
    this.messages++;
    if ('error' in reading) {
      this.badMessages++;
      this.exitCode = Math.max(this.exitCode, EXIT.failure);
    }
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) =>
      this.#stdout.write(`${this.#render(reading)}\n`, resolve),
    );
    if (error && error.code !== 'EPIPE') throw error;
    if (error) this.abandoned = true;
  }

  note(text: string, exitCode = EXIT.success): void {
    this.#stderr.write(`${printable(text)}\n`);
    this.exitCode = Math.max(this.exitCode, exitCode);
  }
}
