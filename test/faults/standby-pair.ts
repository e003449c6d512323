import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { Service, startGateway } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { FIRE_2, rawRadio } from '../support/raw-radio.js';

/** A way to Redis for one process alone, which can be cut. */
async function pathTo(url: string) {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  });
  const port = await freePort();
  const mend = () => once(server.listen(port, '127.0.0.1'), 'listening');
  const cut = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  await mend();
  onTestFinished(cut);
  return { url: `redis://127.0.0.1:${port}`, cut, mend };
}

export const status = (relay: Service) => () => relay.get('/readyz');

/** Two processes of one relay. `first` holds the lease. */
export async function startPair(secondAddress = '127.0.0.1') {
  const gateway = await startGateway({ STANDBY: 'true' });
  const first = gateway.relay;
  const [path, http] = [await pathTo(gateway.sceneRedis.url), `127.0.0.1:${await freePort()}`];
  const overrides = { ...first.overrides, HTTP: http, REDIS: path.url, ADDRESS: secondAddress };
  await expect.poll(status(first)).toMatchObject({ standby: 'holder' });
  const second = await new Service('relay', `http://${http}`, overrides).start();
  await expect.poll(status(second)).toMatchObject({ standby: 'waiting', onAir: false, uplink: false });
  const radio = await rawRadio(FIRE_2, gateway.port);
  const raised = async () => (await gateway.events('alertRaised')).map(({ userId }) => userId);
  return { ...gateway, first, second, secondsPath: path, radio, raised };
}
