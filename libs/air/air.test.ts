import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../test/support/ports.js';
import { createLogger } from '../logging/logger.js';
import { Air } from './air.js';

const GROUP = '239.255.0.1';

async function open(address: string, port: number) {
  const air = new Air({ address, port, groupAddresses: [GROUP], log: createLogger('test', 'silent') });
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
