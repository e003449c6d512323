import { execFileSync, spawn } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { createLogger } from '../../libs/logging/logger.js';
import { MONP_PORT } from '../../libs/monp/transport.js';
import { SoftRadio } from '../../services/radio/soft-radio.js';

const run = (command: string) => execFileSync('sh', ['-c', command]);

async function switchOn(userId: string, address: string, groupAddress: string) {
  // The timers have the patience that a busy machine needs.
  const settings = { userId, address, groupAddress, timers: { TFP1: 5000, TFP4: 5000 } };
  const radio = new SoftRadio(
    { ...settings, groupId: 'sip:fire-1@example.org', port: MONP_PORT },
    createLogger('radio', 'silent'),
  );
  onTestFinished(() => radio.close());
  await radio.open();
  return radio;
}

test.each([
  ['IPv4', '239.255.9.2', '198.18.9.', '24'],
  ['IPv6', 'ff15::9:2', '2001:db8:11::', '64 nodad'],
])(
  "11.2.1.1.1: a private message goes to the peer's %s address and port 8809, with a TTL of 255",
  async (_, group, net, mask) => {
    const [first, second] = [`${net}1`, `${net}2`];
    run('ip link add private0 type veth peer name private1 && ip link set private0 up && ip link set private1 up');
    onTestFinished(() => void run('ip link del private0'));
    run(`ip address add ${first}/${mask} dev private0 && ip address add ${second}/${mask} dev private1`);

    // Both addresses are in this namespace, so what passes between them takes the loopback interface.
    const filter = `udp port 8809 and host ${first}`;
    const tcpdump = spawn('tcpdump', ['-Z', 'root', '-nvl', '--immediate-mode', '-i', 'lo', filter]);
    onTestFinished(() => void tcpdump.kill());
    let capture = '';
    for (const output of [tcpdump.stdout, tcpdump.stderr]) output.on('data', (more) => (capture += more));
    await expect.poll(() => capture).toContain('listening on');

    const caller = await switchOn('sip:engine-7@example.org', first, group);
    const { settings: peer } = await switchOn('sip:ladder-3@example.org', second, group);
    caller.act({ type: 'startPrivateCall', peer, commencement: 'AUTOMATIC', callType: 'PRIVATE_CALL' });

    const packets = () => Array.from(capture.matchAll(/(?:ttl|hlim) (\d+).*? > (\S+): /gs), ([, ttl, to]) => [to, ttl]);
    await expect.poll(packets).toEqual([second, first, second].map((address) => [`${address}.8809`, '255']));
  },
);
