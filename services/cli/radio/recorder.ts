import { randomUUID } from 'node:crypto';
import { accessSync, constants, mkdirSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { ConfigError } from '../../../libs/config/user-file.js';
import { writeAwb } from '../../../libs/media/awb.js';
import { decodeFrames } from '../../../libs/media/decoder.js';
import type { Frame } from '../../../libs/media/frame.js';
import { writeWav } from '../../../libs/media/wav.js';
import type { Burst } from '../../../libs/speech/bursts.js';
import { oneOf } from '../options.js';
import { CommandRefused } from './errors.js';
import type { RadioFlags } from './options.js';

const FORMATS = ['wav', 'awb'] as const;
type Format = (typeof FORMATS)[number];

const MAX_UNWRITTEN = 64;

/** Puts what a radio hears into files. */
export class Recorder {
  /** A burst could not be recorded. */
  hasFailed = false;
  readonly #folder: string | undefined;
  readonly #format: Format;
  readonly #writing = new Set<Promise<string>>();
  #last: Frame[] | undefined;

  /** Throws a ConfigError that names the option. */
  constructor({ record, recordFormat = 'wav' }: RadioFlags) {
    this.#folder = record;
    this.#format = oneOf('--record-format', recordFormat, FORMATS);
    if (record === undefined) return;
    try {
      mkdirSync(record, { recursive: true });
      accessSync(record, constants.W_OK);
    } catch (cause) {
      throw new ConfigError(`--record: expected a folder to write in: ${(cause as Error).message}`, { cause });
    }
  }

  get finished(): Promise<unknown> {
    return Promise.allSettled(this.#writing);
  }

  /** Resolves with the file, if bursts are being recorded. Nothing in its name comes from the air. */
  keep({ startedAt }: Burst, frames: Frame[]): Promise<string> | undefined {
    this.#last = frames;
    if (this.#folder === undefined) return undefined;
    const time = new Date(startedAt).toISOString().replace(/[-:]/g, '');
    const file = join(this.#folder, `${time}-${randomUUID().slice(0, 8)}.${this.#format}`);
    const written =
      this.#writing.size < MAX_UNWRITTEN
        ? write(file, this.#format, frames)
        : Promise.reject(new Error('speech comes faster than it can be saved, so a burst was lost'));
    this.#writing.add(written);
    written.catch(() => (this.hasFailed = true)).finally(() => this.#writing.delete(written));
    return written;
  }

  async saveLast(file: string): Promise<void> {
    const format = FORMATS.find((each) => `.${each}` === extname(file).toLowerCase());
    if (!format) throw new ConfigError('expected a name that ends in .wav or .awb');
    if (!this.#last) throw new CommandRefused('no speech has been heard yet');
    await write(file, format, this.#last).catch((error: Error) => {
      throw new CommandRefused(error.message, { cause: error });
    });
  }
}

async function write(file: string, format: Format, frames: Frame[]): Promise<string> {
  await writeFile(file, format === 'awb' ? writeAwb(frames) : writeWav(await decodeFrames(frames)));
  return file;
}
