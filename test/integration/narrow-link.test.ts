import { expect, test } from 'vitest';
import { startNarrowScene } from '../support/narrow-scene.js';
import { ENGINE_7 } from '../support/raw-radio.js';

test('at 48 kbit/s a backlog and an upload arrive once, and a new alarm is logged ahead of them', async () => {
  const scene = await startNarrowScene({ bitsPerSecond: 48_000, delayMs: 50 });
  const { rig, link, radio, logged, recordings } = scene;
  await scene.fillOutbox(600);
  await scene.keepBurst(1);
  await scene.connect();
  await radio.alert(ENGINE_7);

  await expect.poll(recordings, { interval: 200 }).toMatchObject([{ incomplete: false }]);
  await expect.poll(logged).toMatchObject({ relayUp: 1, callStarted: 300, callEnded: 300, alertRaised: 1 });
  const kinds = await rig.kinds();
  expect(kinds).not.toContain('relayDown');
  expect(kinds.indexOf('alarmOpened')).toBeLessThan(kinds.lastIndexOf('callEnded'));
  expect(link.up.octets).toBeLessThan(30_000);
});
