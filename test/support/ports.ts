import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type Server } from 'node:net';

/** These ports, and those that reserve them, all lie below 32768, where the kernel hands out none by itself. */
const FIRST_PORT = 11_000;
const PORT_COUNT = 10_000;
const ATTEMPTS = 200;
const LOOPBACK = '127.0.0.1';

/**
 * The first of `count` ports in a row that are free for TCP and UDP. This process reserves each by listening PORT_COUNT higher
 * for as long as it lives, so no test file gets the same one, even while whatever uses the port is stopped.
 */
export async function freePort(count = 1): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const first = FIRST_PORT + randomInt(PORT_COUNT - count + 1);
    const ports = Array.from({ length: count }, (_, offset) => first + offset);
    const reservations = await Promise.all(ports.map((port) => listen(port + PORT_COUNT)));
    const isFree = async (port: number) => (await isFreeForTcp(port)) && isFreeForUdp(port);
    if (reservations.every(Boolean) && (await Promise.all(ports.map(isFree))).every(Boolean)) return first;
    for (const reservation of reservations) reservation?.close();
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
