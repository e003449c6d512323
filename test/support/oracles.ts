/** Independent implementations of the cryptography, behind the small C programs in test/oracles. */
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { ROOT, scratchFolder } from './cli.js';

/** scripts/setup.sh installs the oracles with apt. With apt, a missing one fails the test. */
export function needsApt({ skip }: TestContext, what: string) {
  if (existsSync('/usr/bin/apt-get')) return;
  process.stderr.write(`NOT RUN: the comparison with ${what} needs Debian's packages.\n`);
  skip();
}

export function oracle(context: TestContext, library: 'wolfssl' | 'srtp2') {
  needsApt(context, library);
  const program = join(scratchFolder(), library);
  execFileSync('gcc', ['-o', program, join(ROOT, `test/oracles/${library}.c`), `-l${library}`]);
  return (verb: string, ...values: (Buffer | string)[]) => {
    const words = values.map((value) => value.toString('hex'));
    const lines = execFileSync(program, [verb, ...words], { encoding: 'utf8', stdio: 'pipe' });
    return lines
      .trimEnd()
      .split('\n')
      .map((line) => Buffer.from(line, 'hex'));
  };
}
