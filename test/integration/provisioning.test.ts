import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CliProcess, scratchFolder } from '../support/cli.js';
import { exampleDocuments } from '../support/documents.js';
import { Service, softRadio, testRedis } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { runInit } from '../support/secure-rig.js';

const FIRE_2 = { id: 'sip:fire-2@example.org', address: '239.255.0.2', profile: 'standard' } as const;

test('a relay that init wrote from documents raises alarms, although they allow it nothing and give it no key', async () => {
  const forbid = (text: string) => text.replaceAll('>true<', '>false<');
  const from = exampleDocuments({
    'user-profile.xml': forbid,
    'fire-2.xml': (text) => forbid(text).replace('PT1H', 'PT0.001S'),
  });
  const [dir, port] = [scratchFolder(), await freePort()];
  const [grpc, http, relayHttp] = [await freePort(), await freePort(), await freePort()].map(
    (each) => `127.0.0.1:${each}`,
  );
  await runInit('relay', '--from', from, '--dispatcher', grpc, '--dir', dir);

  const [centre, scene] = await Promise.all([testRedis(), testRedis()]);
  const env = { MONP_RELAY_PORT: String(port), MONP_RELAY_HTTP: relayHttp, MONP_RELAY_REDIS: scene.url };
  new CliProcess(['relay', '--config', join(dir, 'relays/relay-1/relay.yaml')], { env });
  const dispatcher = await new Service(
    'dispatcher',
    `http://${http}`,
    { REDIS: centre.url, GRPC: grpc, HTTP: http },
    true,
  ).start();
  const isLinked = async () => (await (await fetch(`http://${relayHttp}/readyz`)).json()).uplink;
  await expect.poll(isLinked, { timeout: 50_000 }).toBe(true);
  const alarms = async () => (await dispatcher.get('/v1/alarms')).alarms;

  const radio = await softRadio(FIRE_2, port);
  radio.act({ type: 'raiseAlert' });
  await expect
    .poll(alarms)
    .toMatchObject([{ userId: 'sip:ladder-3@example.org', groupId: FIRE_2.id, groupName: 'Fire 2' }]);
  radio.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await expect.poll(alarms).toHaveLength(2);
});
