import { clearScreenDown, createInterface, cursorTo, type Interface, moveCursor } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { printable } from '../../../libs/logging/printable.js';

export interface Streams {
  stdin: Readable & { isTTY?: boolean };
  stdout: Writable & { isTTY?: boolean };
  stderr: Writable;
}

/** Lines in and out. A person gets a prompt, and what is half typed survives whatever is printed meanwhile. */
export class Terminal {
  readonly interactive: boolean;
  readonly #streams: Streams;
  readonly #readline: Interface;
  readonly #lines: AsyncIterator<string>;
  #prompting = false;

  /** `interrupt` is called on Ctrl-C. */
  constructor(streams: Streams, completer: (line: string) => [string[], string], interrupt: () => void) {
    const { stdin: input, stdout, stderr } = streams;
    this.interactive = input.isTTY === true && stdout.isTTY === true;
    this.#streams = streams;
    // A radio carries on when nobody reads what it prints.
    for (const stream of [stdout, stderr]) stream.on('error', () => {});
    const editing = this.interactive ? { output: stdout, prompt: 'radio> ', completer } : {};
    this.#readline = createInterface({ input, crlfDelay: Number.POSITIVE_INFINITY, ...editing }).on(
      'SIGINT',
      interrupt,
    );
    this.#lines = this.#readline[Symbol.asyncIterator]();
  }

  /** Undefined at the end of input, and after `close`. */
  async readLine(): Promise<string | undefined> {
    this.#prompting = this.interactive;
    if (this.#prompting) this.#readline.prompt(true);
    const { done, value } = await this.#lines.next();
    if (done && this.#prompting) this.#streams.stdout.write('\n');
    this.#prompting = false;
    return done ? undefined : value;
  }

  say(line: string): void {
    this.#print(this.#streams.stdout, line);
  }

  warn(line: string): void {
    this.#print(this.#streams.stderr, line);
  }

  close(): void {
    this.#readline.close();
    // A pipe that its writer holds open would keep the process alive.
    this.#streams.stdin.destroy();
  }

  #print(stream: Writable, line: string): void {
    const { stdout } = this.#streams;
    if (!this.#prompting) {
      stream.write(`${printable(line)}\n`);
      return;
    }
    const { rows } = this.#readline.getCursorPos();
    moveCursor(stdout, 0, -rows);
    cursorTo(stdout, 0);
    clearScreenDown(stdout);
    stream.write(`${printable(line)}\n`);
    // Readline redraws from as many rows up as the cursor was into the input.
    stdout.write('\n'.repeat(rows));
    this.#readline.prompt(true);
  }
}
