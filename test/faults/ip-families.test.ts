import { execFileSync, spawn } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { softRadio, startGateway } from '../support/gateway.js';
import { FIRE_1 } from '../support/raw-radio.js';

const ip = (command: string) => execFileSync('ip', command.split(' '));

test.each([
  ['IPv4', '239.255.0.1', '192.0.2.2', 'ttl 255'],
  ['IPv6', 'ff15::1', '2001:db8::2', 'hlim 255'],
  ['link-local IPv6', 'ff12::1', 'fe80::2%radio0', 'hlim 255'],
])(
  'a relay on a named interface serves an %s group across a link, with a TTL of 255',
  async (_, address, radioAddress, ttl) => {
    ip('link add relay0 type veth peer name radio0');
    onTestFinished(() => void ip('link del relay0'));
    for (const [index, link] of ['relay0', 'radio0'].entries()) {
      ip(`link set ${link} up`);
      ip(`address add 192.0.2.${index + 1}/24 dev ${link}`);
      for (const prefix of ['2001:db8::', 'fe80::']) ip(`address add ${prefix}${index + 1}/64 dev ${link} nodad`);
      // Both ends of the link are in this namespace, so each sees the other's address as its own.
      execFileSync('sh', ['-c', `echo 1 > /proc/sys/net/ipv4/conf/${link}/accept_local`]);
    }
    const group = { ...FIRE_1, address };
    const gateway = await startGateway({ ADDRESS: 'relay0', GROUPS: JSON.stringify([group]) }, ['relay', 'dispatcher']);
    const radio = await softRadio(group, gateway.port, { address: radioAddress });
    const events = [];
    radio.on('event', (event) => events.push(event));

    let capture = '';
    const tcpdump = spawn('tcpdump', [
      '-Z',
      'root',
      '-nvl',
      '--immediate-mode',
      '-Q',
      'in',
      '-i',
      'radio0',
      `udp port ${gateway.port}`,
    ]);
    onTestFinished(() => void tcpdump.kill());
    for (const output of [tcpdump.stdout, tcpdump.stderr])
      output.on('data', (text) => {
        capture += text;
      });
    await expect.poll(() => capture).toContain('listening on');

    radio.act({ type: 'raiseAlert' });
    await expect.poll(gateway.alerts).toMatchObject([{ userId: radio.settings.userId }]);
    await expect.poll(() => events).toContainEqual({ type: 'alertAcknowledged', userId: 'sip:dispatch@example.org' });
    await expect.poll(() => capture).toContain(ttl);
  },
);
