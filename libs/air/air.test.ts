import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../test/support/ports.js';
import { createLogger } from '../logging/logger.js';
import { Air } from './air.js';

const GROUP = '239.255.0.1';

async function open(address: string, port: number, priorityPorts?: number) {
  const air = new Air({ address, port, priorityPorts, groupAddresses: [GROUP], log: createLogger('test', 'silent') });
  onTestFinished(() => air.close());
  await air.open();
  const heard: string[] = [];
  air.listen(({ bytes, source }) => heard.push(`${bytes} from ${source}`));
  return { air, heard };
}

test('a datagram sent just before closing still leaves', async () => {
  const port = await freePort();
  const [sender, receiver] = [await open('127.0.0.2', port), await open('127.0.0.3', port)];
  void sender.air.send(Buffer.from('last'), GROUP);
  await sender.air.close();
  await expect.poll(() => receiver.heard).toEqual(['last from 127.0.0.2']);
});

test("each priority leaves from a port of its own, which hears replies and is known as the sender's own", async () => {
  const port = await freePort();
  // An address that no other test uses, so the eight ports are free on it.
  const { air, heard } = await open('127.0.8.8', port, port + 1);
  const radio = createSocket({ type: 'udp4', reuseAddr: true });
  onTestFinished(() => void radio.close());
  await once(radio.bind(port, '127.0.0.2'), 'listening');
  radio.on('message', (_, from) => radio.send(`reply to +${from.port - port}`, from.port, from.address));

  await air.send(Buffer.from('own'), GROUP, 3);
  for (const priority of [1, 8, undefined]) await air.send(Buffer.from('hello'), '127.0.0.2', priority);
  await expect.poll(() => heard.toSorted()).toEqual([0, 1, 8].map((offset) => `reply to +${offset} from 127.0.0.2`));
});
