import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type Server } from 'node:net';

/** These ports and their twins all lie below 32768, where the kernel hands out none by itself. */
const FIRST_PORT = 11_000;
const PORT_COUNT = 10_000;
const ATTEMPTS = 200;
const LOOPBACK = '127.0.0.1';

/**
 * A port that is free for TCP and UDP. This process listens on the port's twin, PORT_COUNT higher, for as long as it
 * lives, so no test file gets the same one, even while whatever uses the port is stopped.
 */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const port = FIRST_PORT + randomInt(PORT_COUNT);
    const twin = await listen(port + PORT_COUNT);
    if (twin && (await isFreeForTcp(port)) && (await isFreeForUdp(port))) return port;
    twin?.close();
  }
  throw new Error(`Found no free port on ${LOOPBACK} in ${ATTEMPTS} attempts`);
}

function listen(port: number): Promise<Server | undefined> {
  const server = createServer((socket) => socket.destroy()).unref();
  return once(server.listen(port, LOOPBACK), 'listening').then(
    () => server,
    () => undefined,
  );
}

async function isFreeForTcp(port: number): Promise<boolean> {
  const server = await listen(port);
  if (server) await once(server.close(), 'close');
  return server !== undefined;
}

async function isFreeForUdp(port: number): Promise<boolean> {
  const socket = createSocket('udp4');
  const free = await once(socket.bind(port, LOOPBACK), 'listening').then(
    () => true,
    () => false,
  );
  await once(socket.close(), 'close');
  return free;
}
