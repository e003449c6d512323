import { EventEmitter, once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { startRigUnready } from '../../test/support/dispatcher-rig.js';
import { testRedis } from '../../test/support/gateway.js';
import { watchVersion } from './version.js';

test.each([
  ['redis_version:6.0.16', 'Redis 6.0.16 is too old: 6.2 or later is needed'],
  ['redis_version:5.10.1', 'Redis 5.10.1 is too old: 6.2 or later is needed'],
  ['redis_version:6.2.0', undefined],
  ['redis_version:10.0.0', undefined],
  ['hidden', undefined],
])('a server that says %s is judged %s', async (line, problem) => {
  const client = Object.assign(new EventEmitter(), { info: async () => `# Server\r\n${line}\r\n` });
  const judged = new Promise((resolve) => watchVersion(client, resolve));
  client.emit('ready');
  expect(await judged).toBe(problem);
});

test('a dispatcher is not ready on a server that is too old, and says why', async () => {
  const { port } = new URL((await testRedis()).url);
  const proxy = createServer((near) => {
    const far = connect(Number(port), '127.0.0.1');
    const asOld = (text) => text.replace(/(redis_version:)\d\.\d/g, '$16.0');
    near.on('error', () => {}).pipe(far);
    far.on('error', () => {}).on('data', (bytes) => near.write(asOld(bytes.toString('latin1')), 'latin1'));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  const rig = await startRigUnready(`redis://127.0.0.1:${proxy.address().port}`);
  await expect
    .poll(() => rig.http('/readyz'))
    .toMatchObject({ status: 503, body: { message: expect.stringContaining('6.2 or later') } });
});
