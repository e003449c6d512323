/** What lies between a relay and its dispatcher: name servers and proxies. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readConfigFile } from '../../libs/config/load.js';
import { resolveDispatcherConfig } from '../../services/cli/configuration.js';
import { startDispatcher } from '../../services/dispatcher/dispatcher.js';
import { CliProcess, scratchFolder } from '../support/cli.js';
import { silentLog } from '../support/dispatcher-rig.js';
import { testRedis } from '../support/gateway.js';
import { startNarrowLink } from '../support/narrow-link.js';
import { freePort } from '../support/ports.js';
import { initFolder } from '../support/secure-rig.js';

const NAME = 'centre.example.org';
const NAME_SERVER = '127.0.0.53';
const UP = { uplink_up: 1, voice_up: 1 };

/** A dispatcher with a certificate for `NAME`, and relays that see a hosts file and a silent name server of the test's. */
async function startCentre() {
  const folder = await initFolder('--host', NAME);
  const written = resolveDispatcherConfig(readConfigFile(folder.path('dispatcher/dispatcher.yaml')));
  const anyPort = { host: '127.0.0.1', port: 0 };
  const dispatcher = await startDispatcher({ ...written, grpc: anyPort, http: anyPort }, undefined, silentLog);
  onTestFinished(() => dispatcher.close());
  const link = await startNarrowLink(dispatcher.grpcAddress.port, { bitsPerSecond: 100e6, delayMs: 0 });
  onTestFinished(() => link.close());

  const nameServer = createSocket('udp4');
  await once(nameServer.bind(53, NAME_SERVER), 'listening');
  onTestFinished(() => void nameServer.close());
  const etc = scratchFolder();
  const setHosts = (lines = '') => writeFileSync(join(etc, 'hosts'), `127.0.0.1 localhost\n${lines}\n`);
  setHosts();
  writeFileSync(join(etc, 'resolv.conf'), `nameserver ${NAME_SERVER}\noptions timeout:30 attempts:5\n`);
  const mounts = 'for file in hosts resolv.conf; do mount --bind "$0/$file" /etc/$file; done; exec "$@"';
  const via = ['unshare', '--mount', 'sh', '-ec', mounts, etc];

  const redis = await testRedis();
  async function relay(more: NodeJS.ProcessEnv = {}) {
    const http = `127.0.0.1:${await freePort()}`;
    const env = {
      MONP_RELAY_DISPATCHER: `${NAME}:${link.port}`,
      MONP_RELAY_REDIS: redis.url.replace('127.0.0.1', 'localhost'),
      MONP_RELAY_HTTP: http,
      MONP_RELAY_PORT: String(await freePort()),
      ...{ grpc_proxy: '', https_proxy: '', http_proxy: '', no_grpc_proxy: '', no_proxy: '', ...more },
    };
    const run = new CliProcess(['relay', '--config', folder.path('relays/north/relay.yaml')], { env, via });
    const gauges = async () => {
      const text = await (await fetch(`http://${http}/metrics`)).text();
      return Object.fromEntries([...text.matchAll(/^monp_relay_(\w+) (\d+)$/gm)].map(([, name, n]) => [name, +n]));
    };
    return {
      stop: () => run.stop(),
      shows: (expected: object) => expect.poll(gauges, { timeout: 50_000 }).toMatchObject(expected),
      says: (words: string) => expect.poll(() => run.stderr, { timeout: 50_000 }).toContain(words),
    };
  }
  return { link, redis, nameServer, setHosts, relay };
}

/** Tunnels every CONNECT to one port, whatever it asks for. */
async function startProxy(toPort: number) {
  const asked: { url?: string; authorization?: string }[] = [];
  const server = createServer().on('connect', ({ url, headers }, near) => {
    asked.push({ url, authorization: headers['proxy-authorization'] });
    const far = connect(toPort, '127.0.0.1');
    for (const socket of [near, far]) socket.on('error', () => {});
    near.write('HTTP/1.1 200 OK\r\n\r\n');
    near.pipe(far).pipe(near);
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { address: `127.0.0.1:${port}`, asked };
}

test('while the name servers are silent, a relay finds its Redis again and stops when it is told to', async () => {
  const { redis, relay } = await startCentre();
  // With one thread, a single look-up in the relay's own process would hold up the others for minutes.
  const north = await relay({ UV_THREADPOOL_SIZE: '1' });
  await north.says(`no address is known for ${NAME}: the name servers have not answered`);
  await redis.stop();
  await north.shows({ on_air: 1, degraded: 1 });
  await redis.start();
  await north.shows({ degraded: 0 });
  expect(await north.stop()).toBe(0);
});

test('a name from the hosts file is dialled, and its last address serves while the name servers are silent', async () => {
  const { link, nameServer, setHosts, relay } = await startCentre();
  setHosts(`::1 ${NAME}\n127.0.0.1 ${NAME}`);
  const north = await relay();
  await north.shows(UP);
  setHosts();
  link.cut();
  await once(nameServer, 'message');
  await north.shows({ uplink_up: 0, voice_up: 0 });
  link.restore();
  await north.shows(UP);
});

test('the certificate must be for the name, whatever address that has', async () => {
  const { link, setHosts, relay } = await startCentre();
  setHosts('127.0.0.1 other.example.org');
  const north = await relay({ MONP_RELAY_DISPATCHER: `other.example.org:${link.port}` });
  await north.says("the dispatcher's certificate is not for the name dialled");
});

test.each([
  ['http_proxy', (url: string) => ({ http_proxy: url })],
  ['uplink.proxy', (url: string) => ({ MONP_RELAY_UPLINK: `{ proxy: "${url}" }` })],
])('the proxy from %s carries both connections, and is named when they fail', async (source, setting) => {
  const { link, relay } = await startCentre();
  const proxy = await startProxy(link.port);
  const north = await relay(setting(`http://north:p%40ss@${proxy.address}`));
  await north.shows(UP);
  const asked = { url: `${NAME}:${link.port}`, authorization: `Basic ${btoa('north:p@ss')}` };
  expect(proxy.asked).toEqual([asked, asked]);
  link.cut();
  await north.says(`through the proxy http://${proxy.address} from ${source}`);
});

test('loopback is dialled directly, whatever the environment says', async () => {
  const { link, relay } = await startCentre();
  const proxy = await startProxy(link.port);
  const north = await relay({
    http_proxy: `http://${proxy.address}`,
    MONP_RELAY_DISPATCHER: link.address,
    MONP_RELAY_TLS_SERVER_NAME: NAME,
  });
  await north.shows(UP);
  expect(proxy.asked).toEqual([]);
});
