import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findLocalAddress } from '../../libs/air/addresses.js';
import { Air } from '../../libs/air/air.js';
import { createLogger } from '../../libs/logging/logger.js';
import { decode } from '../../libs/monp/decode.js';
import { encode } from '../../libs/monp/encode.js';
import { MediaPorts } from '../../libs/speech/ports.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { silentLog, startRig } from '../support/dispatcher-rig.js';
import { freePort } from '../support/ports.js';
import { DISPATCH, FIRE_1, privateRequest } from '../support/raw-radio.js';

const run = (command: string) => void execFileSync('sh', ['-ec', command]);
const UNPLUG = 'ip link del hot0';

/** The relay is host 1 of that network, and the radio host 2. Each end sees the other's address as this machine's. */
const plug = (net: number) => `ip link add hot0 type veth peer name hot1
  for end in 0 1; do
    ip link set hot$end up
    ip address add 10.9.${net}.$((end + 1))/24 dev hot$end
    ip address add 2001:db8:9:${net}::$((end + 1))/64 dev hot$end nodad
    echo 1 > /proc/sys/net/ipv4/conf/hot$end/accept_local
  done`;

async function start(groupAddress: string) {
  onTestFinished(() => run(`${UNPLUG} 2>/dev/null || true`));
  const [port, httpPort, rig] = [await freePort(), await freePort(), await startRig(undefined)];
  const config = relayConfig.parse({
    id: 'north',
    userId: DISPATCH,
    address: 'hot0',
    waitForAddress: true,
    port,
    dispatcher: `127.0.0.1:${rig.dispatcher.grpcAddress.port}`,
    http: `127.0.0.1:${httpPort}`,
    groups: [{ ...FIRE_1, address: groupAddress }],
  });
  const relay = await startRelay(config, undefined, silentLog);
  onTestFinished(() => relay.close());
  const ready = async () => (await fetch(`http://127.0.0.1:${httpPort}/readyz`)).status;
  return { port, rig, ready };
}

test.each([
  ['IPv4', '239.255.9.1', 'udp4', '10.9.1.2'],
  ['IPv6', 'ff15::9:1', 'udp6', '::%hot1'],
] as const)(
  'a relay joins an %s interface that comes late, returns, or is swapped unseen',
  async (_, group, type, via) => {
    const { port, rig, ready } = await start(group);
    /** Joins nothing itself, so only the relay's own membership can bring it the alert. */
    const expectHeard = async (userId: string) => {
      const alert = {
        type: 'GROUP_EMERGENCY_ALERT',
        groupId: FIRE_1.id,
        originatingUserId: userId,
        organizationName: 'Fire',
      };
      const radio = createSocket(type);
      onTestFinished(() => void radio.close());
      await once(radio.bind(), 'listening');
      radio.setMulticastInterface(via);
      radio.setMulticastLoopback(false);
      const repeat = async () => {
        radio.send(encode(alert, 'standard'), port, group, () => {});
        return (await rig.list('alerts')).map((each) => each.userId);
      };
      await expect.poll(repeat).toContain(userId);
      await expect.poll(ready).toBe(200);
    };

    expect(await ready()).toBe(503);
    run(plug(1));
    await expectHeard('late');
    run(UNPLUG);
    await expect.poll(ready).toBe(503);
    await expect.poll(() => rig.list('relays')).toMatchObject([{ health: { onAir: false } }]);
    run(plug(1));
    await expectHeard('returned');
    // This blocks the process, so the relay cannot see the interface missing.
    run(`${UNPLUG}; ${plug(1)}; until ip link show hot0 | grep -q 'state UP'; do sleep 0.05; done`);
    await expectHeard('swapped');
  },
);

test('after a change of address a relay answers radios on the new subnet, and its SDP names the new address', async () => {
  run(plug(1));
  const { port, rig } = await start('239.255.9.1');
  await expect.poll(() => rig.list('relays')).toMatchObject([{ online: true }]);
  run(`${UNPLUG}; ${plug(2)}`);
  const radio = createSocket('udp4');
  onTestFinished(() => void radio.close());
  await once(radio.bind(port, '10.9.2.2'), 'listening');
  let answer = '';
  radio.on('message', (bytes) => {
    answer += decode(bytes, 'standard').message.sdp ?? '';
  });
  const call = () => {
    radio.send(encode(privateRequest(), 'standard'), port, '10.9.2.1');
    return answer;
  };
  await expect.poll(call).toContain('c=IN IP4 10.9.2.1');
});

test('a receive buffer that is smaller than asked is warned of once', async () => {
  const log = createLogger('test', 'silent');
  const warn = vi.spyOn(log, 'warn');
  const options = { address: '127.0.0.1', port: await freePort(), groupAddresses: [FIRE_1.address], log };
  const air = new Air({ ...options, receiveBufferBytes: 2 ** 30 });
  onTestFinished(() => air.close());
  await air.open();
  expect(warn.mock.calls).toEqual([[expect.anything(), expect.stringContaining('net.core.rmem_max')]]);
});

test("every call's media socket is joined again when the interface is swapped unseen", async () => {
  onTestFinished(() => run(`${UNPLUG} 2>/dev/null || true`));
  run(plug(1));
  const local = await vi.waitFor(() => findLocalAddress('hot0', 'ipv4'), 20_000);
  const [ports, port, heard] = [new MediaPorts(() => local), await freePort(), new Set<string>()];
  onTestFinished(() => ports.close());
  const groups = ['239.255.9.1', '239.255.9.2', '239.255.9.3'];
  for (const address of groups) {
    const subscriber = { claims: () => false, hear: () => heard.add(address), troubled() {} };
    await ports.join({ address, port, ownPort: port }, subscriber).ready;
  }

  run(`${UNPLUG}\n${plug(1)}`);
  const radio = createSocket('udp4');
  onTestFinished(() => void radio.close());
  await once(radio.bind(), 'listening');
  radio.setMulticastInterface('10.9.1.2');
  radio.setMulticastLoopback(false);
  const repeat = () => {
    for (const address of groups) radio.send('speech', port, address, () => {});
    return [...heard].sort();
  };
  await expect.poll(repeat).toEqual(groups);
});
