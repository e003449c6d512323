/** Hearing through tcpdump, which needs to know no address and no port. */
import { spawn } from 'node:child_process';
import { ConfigError } from '../../../libs/config/user-file.js';
import { hearCapture } from './capture.js';
import type { Surveyor } from './surveyor.js';

/** To libpcap, `udp` is not UDP behind an IPv6 extension header. */
const FILTER = 'udp or (ip6 and not tcp and not icmp6)';
const BUFFER_KIB = 32_768;
const MAX_SAID = 2000;

/** Feeds the surveyor until `stop`, and returns what was lost. */
type Listen = (surveyor: Surveyor, stop: AbortSignal) => Promise<string[]>;

/** Resolves once tcpdump is listening, or else with why it is not. */
export async function startTcpdump(interfaceName: string): Promise<Listen | string> {
  // It only copies packets here, so it need not depend on having a user of its own.
  const user = process.getuid?.() === 0 ? ['-Z', 'root'] : [];
  const options = ['-i', interfaceName, '-n', '-U', '--immediate-mode', '-B', `${BUFFER_KIB}`, ...user, '-w', '-'];
  const child = spawn('tcpdump', [...options, FILTER], { stdio: ['ignore', 'pipe', 'pipe'] });
  let said = '';
  const closed = new Promise((resolve) => child.on('close', resolve));
  const failure = await new Promise<string | undefined>((resolve) => {
    child.on('error', (error: NodeJS.ErrnoException) =>
      resolve(error.code === 'ENOENT' ? 'it is not installed, or not on the PATH' : error.message),
    );
    void closed.then(() => resolve(said.trim().replaceAll('\n', ' ') || 'it ended at once'));
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      said = (said + text).slice(-MAX_SAID);
      if (said.includes('listening on')) resolve(undefined);
    });
  });
  if (failure !== undefined) return failure;

  return async (surveyor, stop) => {
    const end = (): void => void child.kill();
    if (stop.aborted) end();
    stop.addEventListener('abort', end);
    const problems = await hearCapture(child.stdout, 'tcpdump', surveyor, stop)
      .catch((error: unknown) => {
        if (error instanceof ConfigError) return [error.message];
        throw error;
      })
      .finally(end);
    await closed;
    const dropped = /^([1-9]\d*) packets? dropped by kernel/m.exec(said)?.[1];
    if (dropped) problems.push(`The kernel dropped ${dropped} packets before tcpdump could read them.`);
    // Ctrl-C reaches tcpdump too, which then ends with 0.
    if (child.exitCode !== 0 && !stop.aborted)
      problems.push(`tcpdump ended early: ${said.trim().replaceAll('\n', ' ')}`);
    return problems;
  };
}
