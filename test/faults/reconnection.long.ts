import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startGateway } from '../support/gateway.js';
import { partition } from './partition.js';

/** The path comes back at different points of the relay's cycle of tries, which lasts up to 9 s. */
const DELAYS_MS = [1000, 3500, 6000, 7500, 13_000];

test('the link returns whenever the path does; prints the seconds that noticing and returning took', async () => {
  const { grpc, relay, dispatcher } = await startGateway();
  const ends = [
    async () => (await relay.get('/readyz')).uplink,
    async () => (await dispatcher.get('/v1/relays')).relays[0].online,
  ];
  const secondsUntil = (up: boolean, start = performance.now()) =>
    Promise.all(
      ends.map(async (isUp) => {
        await expect.poll(isUp).toBe(up);
        return ((performance.now() - start) / 1000).toFixed(1);
      }),
    );
  for (const delayMs of DELAYS_MS) {
    const heal = partition(Number(grpc.split(':')[1]));
    const noticed = await secondsUntil(false);
    await sleep(delayMs);
    heal();
    console.log(JSON.stringify({ noticed, delayMs, returned: await secondsUntil(true) }));
  }
});
