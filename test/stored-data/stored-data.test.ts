import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readWav } from '../../libs/media/wav.js';
import { startRig, useRedis } from '../support/dispatcher-rig.js';
import { emergencyAnnouncement, FIRE_2, rawRadio } from '../support/raw-radio.js';
import { pitchesOf } from '../support/tones.js';
import { KEEP_FOR_EVER, RESCUE, SNAPSHOTS, type Snapshot, shownBy, startNorthRidge } from './snapshot.js';

const redis = useRedis();

test.each(readdirSync(SNAPSHOTS))('what an earlier release stored opens whole: %s', async (name) => {
  const { takenAt, shown, keys }: Snapshot = JSON.parse(readFileSync(join(SNAPSHOTS, name), 'utf8'));
  for (const [key, dump] of Object.entries(keys)) await redis.client.restore(key, 0, Buffer.from(dump, 'base64'));
  // At today's date every stored timer would be overdue, and there would be nothing live to take up.
  vi.useFakeTimers({ toFake: ['Date'], now: takenAt, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());

  const rig = await startRig(redis.server.url, {}, KEEP_FOR_EVER);
  expect(await shownBy(rig)).toMatchObject(shown);
  const wav = await (await fetch(`${rig.url}/v1/recordings/${shown.recordings[0].id}.wav`)).arrayBuffer();
  expect(pitchesOf(await readWav(Buffer.from(wav)))).toEqual([400, 1200]);

  const relay = await startNorthRidge(redis.server.url, rig);
  const radio = await rawRadio(FIRE_2, relay.port);
  await radio.send(emergencyAnnouncement(FIRE_2));
  await expect.poll(() => radio.ofType('GROUP_CALL_PRIORITY_ENDED')).toMatchObject([{ priorityId: 77 }]);
  await expect.poll(() => rig.events('stalePriorityHeard')).toHaveLength(1);

  const now = await shownBy(rig);
  for (const list of ['calls', 'private-calls', 'alerts']) {
    const live = shown[list].map(({ id }) => expect.objectContaining({ id, stale: false }));
    expect(now[list]).toEqual(expect.arrayContaining(live));
  }
  expect(now.alerts.filter(({ contactLost }) => contactLost)).toEqual([]);
  const news = now.events.slice(shown.events.length);
  expect(news.filter((event) => event.alertRaised || event.eventsLost)).toMatchObject([{ userId: RESCUE }]);
});
