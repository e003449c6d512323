import { execFile } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { ROOT } from '../support/cli.js';

/** Where scripts/setup.sh puts promtool and kubectl, if the system's will not do. */
const TOOLS = ['usr/bin', 'kubectl/bin'].map((folder) => join(ROOT, 'node_modules/.cache/tools', folder));

/** Runs a program to its end, and rejects with its output if it fails. */
export function run(program: string, args: string[], { cwd = ROOT, env = {} } = {}) {
  const options = { cwd, env: { ...process.env, PATH: [...TOOLS, process.env.PATH].join(delimiter), ...env } };
  return new Promise<{ stdout: string; stderr: string }>((resolve, reject) => {
    execFile(program, args, { ...options, maxBuffer: 2 ** 26 }, (error, stdout, stderr) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve({ stdout, stderr });
    });
  });
}

/** Skips a test, in words that show whatever the reporter. */
export function notRun(skip: (note: string) => never, why: string): never {
  process.stderr.write(`\nNOT RUN: ${why}\n`);
  return skip(why);
}
