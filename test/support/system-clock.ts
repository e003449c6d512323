import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { scratchFolder } from './cli.js';

/** The system clock of the processes that are given `env`. */
export function systemClock(errorMs = 0) {
  const file = join(scratchFolder(), 'clock');
  const setError = (ms: number) => {
    writeFileSync(`${file}.new`, String(ms));
    renameSync(`${file}.new`, file);
  };
  setError(errorMs);
  const preload = pathToFileURL(join(import.meta.dirname, 'wrong-clock.mjs'));
  return { setError, env: { WRONG_CLOCK_FILE: file, NODE_OPTIONS: `--import=${preload}` } };
}
