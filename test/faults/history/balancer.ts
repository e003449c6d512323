import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { pipeline } from 'node:stream';
import { onTestFinished } from 'vitest';
import { freePort } from '../../support/ports.js';

/** Hands TCP connections to the backends in turn, without health checks. Answers with its own port. */
export async function startBalancer(backends: number[]) {
  const sockets = new Set<Socket>();
  let turn = 0;
  const server = createServer({ noDelay: true }, (client) => {
    const backend = connect({ host: '127.0.0.1', port: backends[turn++ % backends.length], noDelay: true });
    for (const socket of [client, backend]) sockets.add(socket.once('close', () => sockets.delete(socket)));
    pipeline(client, backend, () => client.destroy());
    pipeline(backend, client, () => backend.destroy());
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return port;
}
