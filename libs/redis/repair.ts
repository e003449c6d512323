/** Mends the files of a Redis of our own after a power cut. Whatever is changed or removed is kept as it was found. */
import { createReadStream, existsSync } from 'node:fs';
import { copyFile, link, mkdir, open, readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { type Range, readableRanges } from './aof.js';

/** Redis 6.2 keeps this one file. Later versions keep a base, increments and a manifest that lists them, in a folder. */
const SINGLE_FILE = 'appendonly.aof';
const FOLDER = 'appendonlydir';
const MANIFEST = 'appendonly.aof.manifest';
const PART = /^appendonly\.aof(?:\.(\d+)\.(?:(base)\.(?:rdb|aof)|incr\.aof))?$/;
const MANIFEST_LINE = /^file (\S+) seq \d+ type ([bih])(?: startoffset \d+(?: endoffset \d+)?)?$/;
const DAMAGED = /^damaged-(\d+)$/;
const KEPT_DAMAGED = 3;

/** What Redis stores in its directory. */
export const DATA_FILES = [SINGLE_FILE, FOLDER];

interface Part {
  name: string;
  sequence: number;
  isBase: boolean;
}

/** One attempt to make a directory load. */
export class Repair {
  /** What was wrong, for the operator. */
  readonly findings: string[] = [];
  readonly #home: string;
  readonly #unknownCommands = new Set<string>();
  #keptIn: string | undefined;
  #hasSkipped = false;

  constructor(home: string) {
    this.#home = home;
  }

  /** Where the damaged files are, if there were any. */
  get keptIn(): string | undefined {
    return this.#keptIn;
  }

  /** Mends what can be seen to be damaged, in the files of at most `maxOctets`. */
  async mend(maxOctets = Infinity): Promise<void> {
    await this.#mendManifest();
    this.#hasSkipped = false;
    for (const path of await this.#paths()) {
      const { size } = await stat(path);
      this.#hasSkipped ||= size > maxOctets;
      const ranges = size <= maxOctets && readableRanges(path, this.#unknownCommands);
      if (!ranges) continue;
      const lost = ranges.reduce((rest, { start, end }) => rest - (end - start), size);
      await this.#keep(path, `${lost} octets of ${basename(path)} could not be read`);
      await replace(path, piecesOf(path, ranges));
    }
  }

  /** Gives up a little more after the server has refused the files. Answers false if nothing is left to give up. */
  async concede(output: string): Promise<boolean> {
    const command = /Unknown command '(.*?)' reading/.exec(output)?.[1];
    if (this.#hasSkipped || (command !== undefined && !this.#unknownCommands.has(command))) {
      if (command !== undefined) this.#unknownCommands.add(command);
      await this.mend();
      return true;
    }
    const paths = await this.#paths();
    const path = paths.find((each) => output.includes(basename(each)) && !each.endsWith('.rdb')) ?? paths[0];
    if (path === undefined) return false;
    await this.#keep(path, `${basename(path)} could not be read`);
    await rm(path);
    if (dirname(path) !== this.#home) await this.#writeManifest();
    return true;
  }

  /** The base first. */
  async #paths(): Promise<string[]> {
    const parts = (await this.#parts()).map(({ name }) => join(this.#home, FOLDER, name));
    return [join(this.#home, SINGLE_FILE), ...parts].filter((path) => existsSync(path));
  }

  /** The newest base, and every increment. One that the base has replaced does no harm. */
  async #parts(): Promise<Part[]> {
    const names = await readdir(join(this.#home, FOLDER)).catch(() => []);
    const parts = names.flatMap((name) => {
      const [isPart, sequence, base] = PART.exec(name) ?? [];
      // The single file of Redis 6.2 becomes the first base under its old name.
      return isPart ? { name, sequence: Number(sequence ?? 1), isBase: base !== undefined || !sequence } : [];
    });
    parts.sort((a, b) => a.sequence - b.sequence);
    return [...parts.filter(({ isBase }) => isBase).slice(-1), ...parts.filter(({ isBase }) => !isBase)];
  }

  async #mendManifest(): Promise<void> {
    const path = join(this.#home, FOLDER, MANIFEST);
    const text = await readFile(path, 'latin1').catch(() => undefined);
    if (await this.#isSound(text)) return;
    await this.#keep(path, `${MANIFEST} was damaged, or a file that it lists is gone`);
    await this.#writeManifest();
  }

  async #isSound(manifest: string | undefined): Promise<boolean> {
    const pathOf = (name: string): string => join(this.#home, FOLDER, name);
    const lines = manifest?.split('\n') ?? [''];
    if (manifest === '' || lines.pop() !== '') return false;
    const listed = lines.map((line) => MANIFEST_LINE.exec(line));
    if (!listed.every((line) => line?.[1] && (line[2] === 'h' || existsSync(pathOf(line[1]))))) return false;
    // Redis makes a new increment before it lists it, and the first base before any manifest.
    const latest = (await this.#parts()).findLast(({ isBase }) => !isBase)?.name;
    return !latest || listed.some((line) => line?.[1] === latest) || (await stat(pathOf(latest))).size === 0;
  }

  async #writeManifest(): Promise<void> {
    const path = join(this.#home, FOLDER, MANIFEST);
    const parts = await this.#parts();
    const lines = parts.map(
      ({ name, sequence, isBase }) => `file ${name} seq ${sequence} type ${isBase ? 'b' : 'i'}\n`,
    );
    await (lines.length > 0 ? replace(path, lines) : rm(path, { force: true }));
  }

  /** A hard link takes no room. The folders are numbered, since the clock may be wrong. */
  async #keep(path: string, finding: string): Promise<void> {
    this.findings.push(finding);
    if (!this.#keptIn) {
      const numbers = (await readdir(this.#home)).flatMap((name) => DAMAGED.exec(name)?.[1] ?? []).map(Number);
      const next = Math.max(0, ...numbers) + 1;
      for (const number of numbers.filter((each) => each <= next - KEPT_DAMAGED)) {
        await rm(join(this.#home, `damaged-${number}`), { recursive: true });
      }
      this.#keptIn = join(this.#home, `damaged-${next}`);
      await mkdir(this.#keptIn);
    }
    const copy = join(this.#keptIn, basename(path));
    if (existsSync(path) && !existsSync(copy)) await link(path, copy).catch(() => copyFile(path, copy));
  }
}

async function* piecesOf(path: string, ranges: Range[]): AsyncIterable<Buffer> {
  for (const { start, end } of ranges) yield* createReadStream(path, { start, end: end - 1 });
}

/** The power may go again at any moment, so the old file stays until the new one is whole. */
async function replace(path: string, content: string[] | AsyncIterable<Buffer>): Promise<void> {
  const file = await open(`${path}.new`, 'w');
  try {
    for await (const piece of content) await file.writeFile(piece);
    await file.sync();
  } finally {
    await file.close();
  }
  await rename(`${path}.new`, path);
}
