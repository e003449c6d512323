/** Listens on an interface: through tcpdump if that works, and otherwise through sockets. */
import { once } from 'node:events';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { AirError, familyOf, findLocalAddress } from '../../../libs/air/addresses.js';
import { ConfigError } from '../../../libs/config/user-file.js';
import type { Findings } from './findings.js';
import type { Hearing } from './heard.js';
import { GroupSockets } from './sockets.js';
import { Surveyor } from './surveyor.js';
import { Tally } from './tally.js';
import { startTcpdump } from './tcpdump.js';

const QUIET_MS = 15_000;

interface LiveJob {
  /** An interface name, or an address of this host. */
  wanted: string;
  groupAddresses: string[];
  port: number;
  ignore: string[];
  mayUseTcpdump: boolean;
  stop: AbortSignal;
  say(line: string): void;
}

export async function listen(job: LiveJob): Promise<{ findings: Findings; hearing: Hearing }> {
  const { wanted, groupAddresses, port, ignore, stop, say } = job;
  const failures = new Tally();
  const quiet = setTimeout(
    () => say('No radio has been heard yet. An idle one is silent: press its talk button.'),
    QUIET_MS,
  );
  let way: Hearing['way'] | undefined;
  const sockets = new GroupSockets(wanted, (heard) => way === 'sockets' && surveyor.hear(heard));
  const surveyor = new Surveyor({
    port,
    ignore,
    onFinding(line: string): void {
      clearTimeout(quiet);
      say(line);
    },
    onMediaPort(address: string, mediaPort: number): void {
      // Anybody on air can write an SDP, so it makes this host join no further address.
      if (way !== 'sockets' || !groupAddresses.includes(address)) return;
      sockets.join(address, mediaPort).then(
        () => say(`Following the SDP to port ${mediaPort} of ${address}`),
        (error: Error) => failures.add(error.message),
      );
    },
  });
  try {
    // tcpdump can listen on an interface that has no address, so a name is left for it to judge.
    const name = isIP(wanted) ? findLocalAddress(wanted, familyOf(wanted)).interfaceName : wanted;
    for (const address of groupAddresses) await sockets.join(address, port);
    const tcpdump = job.mayUseTcpdump ? await startTcpdump(name) : '--no-tcpdump was given';
    if (typeof tcpdump === 'string' && groupAddresses.length === 0) {
      // A mistyped name is the likelier cause, and this lists the right ones.
      if (name !== 'any' && !networkInterfaces()[name]) findLocalAddress(name, 'ipv4');
      const advice = 'Install tcpdump and run this as root, or name the multicast addresses with --group-address.';
      throw new ConfigError(`Groups at unknown addresses can be heard only with tcpdump, but ${tcpdump}.\n${advice}`);
    }
    way = typeof tcpdump === 'string' ? 'sockets' : 'tcpdump';
    const description = describe(name, job, typeof tcpdump === 'string' ? tcpdump : undefined);
    for (const line of [...description, 'Use the radios now. Ctrl-C ends the survey and prints the report.']) say(line);
    const problems = typeof tcpdump === 'string' ? [] : await tcpdump(surveyor, stop);
    if (way === 'sockets' && !stop.aborted) await once(stop, 'abort');
    if (failures.values.length > 0) problems.push(`Some media ports could not be opened: ${failures}.`);
    return { findings: surveyor.finish(Date.now()), hearing: { way, description, problems } };
  } catch (error) {
    throw error instanceof AirError ? new ConfigError(`--interface: ${error.message}`) : error;
  } finally {
    clearTimeout(quiet);
    sockets.close();
  }
}

function describe(name: string, { groupAddresses, port }: LiveJob, whyNoTcpdump: string | undefined): string[] {
  const joined =
    groupAddresses.length === 0
      ? 'It sends nothing, and joins no group.'
      : `It sends no datagram, but joining ${groupAddresses.join(', ')} makes the kernel send IGMP or MLD reports.`;
  if (whyNoTcpdump === undefined) {
    return [
      `Listening on ${name} through tcpdump, to every UDP address and port.`,
      joined,
      'A switch or access point may hold back unicast between radios, and groups that --group-address does not name.',
    ];
  }
  return [
    `Listening on ${name} through sockets, to port ${port} and the media ports that SDP names.`,
    `tcpdump is not in use: ${whyNoTcpdump}.`,
    joined,
    "This misses other addresses and ports, all private calls, and media that comes before its call's SDP is heard.",
  ];
}
