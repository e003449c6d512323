import { once } from 'node:events';
import { createServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { initFolder } from '../../test/support/secure-rig.js';
import { formatHostPort } from '../config/values.js';
import { DispatcherClient } from './client.js';

test.each([
  ['127.0.0.1', undefined, '127.0.0.1', true],
  ['127.0.0.2', undefined, 'dispatch.example.org', false],
  ['::1', undefined, '::1', true],
  ['localhost', '192.0.2.1', '192.0.2.1', true],
  ['localhost', '192.0.2.1', 'localhost', false],
])(
  'dialling %s as %s, with a certificate for %s, sends no IP address as the name',
  async (host, serverName, owner, trusts) => {
    const site = await initFolder('--host', owner);
    const sent: string[] = [];
    const server = createServer({
      ...site.pair('dispatcher/dispatcher'),
      ALPNProtocols: ['h2'],
      SNICallback: (name, respond) => respond(null, void sent.push(name)),
    });
    let hasSpoken = false;
    server.on('secureConnection', (socket) => {
      socket.on('error', () => {});
      socket.once('data', () => {
        hasSpoken = true;
        socket.destroy();
      });
    });
    await once(server.listen(0, host === 'localhost' ? '127.0.0.1' : host), 'listening');
    const address = formatHostPort({ host, port: server.address().port });
    const client = new DispatcherClient({ address, tls: { ca: site.read('ca/ca.crt'), serverName }, timeoutMs: 100 });
    onTestFinished(() => {
      client.close();
      server.close();
    });

    const outcome = async () => {
      const { message } = await client.listRelays().catch((error) => error);
      return hasSpoken ? 'trusted' : message;
    };
    await expect.poll(outcome).toMatch(trusts ? 'trusted' : "does not match certificate's altnames");
    expect(new Set(sent)).toEqual(new Set(['dispatcher.invalid']));
  },
);
