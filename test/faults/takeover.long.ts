import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startPair, status } from './standby-pair.js';

const ROUNDS = 6;

test.each(['SIGKILL', 'SIGTERM'] as const)(
  'how long a standby takes to be on air and linked after %s',
  async (signal) => {
    let { first: holder, second: standby } = await startPair();
    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      const start = performance.now();
      const stopped = holder.process.stop(signal);
      await expect
        .poll(status(standby), { interval: 10 })
        .toMatchObject({ standby: 'holder', onAir: true, uplink: true });
      times.push(Math.round(performance.now() - start));
      await stopped;
      [holder, standby] = [standby, await holder.start()];
      await expect.poll(status(standby)).toMatchObject({ standby: 'waiting' });
    }
    console.log(`${signal}: ${times.sort((a, b) => a - b).join(', ')} ms`);
  },
);

test('two processes on air take turns at the uplink slowly', async () => {
  const { first, second, secondsPath } = await startPair('127.0.0.9');
  secondsPath.cut();
  // The time is what is being observed: there is no condition to wait for.
  await sleep(30_000);
  const links = (first.process.stderr + second.process.stderr).match(/The uplink is up/g)?.length;
  console.log(`links in 30 s: ${links}`);
  expect(links).toBeLessThanOrEqual(10);
});
