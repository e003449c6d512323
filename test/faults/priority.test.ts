import { execFileSync, spawn } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { ROOT } from '../support/cli.js';
import { silentLog, startRig } from '../support/dispatcher-rig.js';

const run = (command: string) => execFileSync('sh', ['-c', command]);

/** Everything that arrives over a link, as tcpdump prints it. */
async function capture(link: string) {
  let text = '';
  const tcpdump = spawn('tcpdump', ['-Z', 'root', '-nvl', '--immediate-mode', '-Q', 'in', '-i', link, 'udp port 8809']);
  onTestFinished(() => void tcpdump.kill());
  for (const output of [tcpdump.stdout, tcpdump.stderr]) {
    output.on('data', (more) => {
      text += more;
    });
  }
  await expect.poll(() => text).toContain('listening on');
  return () => text;
}

/** Each distinct "family, source port, DSCP". tcpdump leaves out an IPv6 traffic class of 0. */
function markings(text: string) {
  const packets = text.matchAll(/(IP6?) \((?:(?:tos|class) (0x\w+))?.*?\.(\d+) > /gs);
  return [...new Set([...packets].map(([, ip, tos = 0, port]) => `${ip} ${port} ${Number(tos) >> 2}`))].sort();
}

test("the shipped nftables rules turn each of a relay's packet priorities into its DSCP, in IPv4 and IPv6", async () => {
  run('ip link add modem0 type veth peer name modem1 && ip link set modem0 up && ip link set modem1 up');
  onTestFinished(() => void run('ip link del modem0'));
  run('ip address add 198.51.100.1/24 dev modem0 && ip address add 2001:db8:8::1/64 dev modem0 nodad');
  execFileSync('nft', ['-f', join(ROOT, 'deploy/nftables/priority.nft')]);
  onTestFinished(() => void run('nft delete table inet monp_priority'));
  const captured = await capture('modem1');

  const priorities = [1, 2, 3, 4, 5, 6, 7, 8];
  const groups = priorities.flatMap((alert) =>
    [`239.255.8.${alert}`, `ff15::8:${alert}`].map((address) => ({
      id: address,
      address,
      packetPriorities: { alert },
    })),
  );
  const rig = await startRig(undefined);
  const config = relayConfig.parse({
    id: 'north',
    userId: 'sip:dispatch@example.org',
    address: 'modem0',
    dispatcher: `127.0.0.1:${rig.dispatcher.grpcAddress.port}`,
    http: '127.0.0.1:0',
    priorityPorts: 8810,
    groups,
  });
  const relay = await startRelay(config, undefined, silentLog);
  onTestFinished(() => relay.close());
  await expect.poll(() => rig.list('relays')).toMatchObject([{ online: true }]);
  for (const { id } of groups) await rig.command({ raiseAlert: { groupId: id } });

  const expected = ['IP', 'IP6'].flatMap((ip) => priorities.map((n) => `${ip} ${8809 + n} ${(8 - n) * 8}`));
  await expect.poll(() => markings(captured())).toEqual(expected);
  // None of its own datagrams, from whichever port, was taken for a radio's.
  await expect.poll(() => rig.list('alerts')).toMatchObject(groups.map(() => ({ fromControlRoom: true })));
});
