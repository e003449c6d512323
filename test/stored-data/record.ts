/**
 * Adds a snapshot of what this release stores. Run it when a format changes, and never replace an older snapshot:
 *
 *     npx vitest run --config test/stored-data/record.config.ts
 */
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startRig, useRedis } from '../support/dispatcher-rig.js';
import { softRadio } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { emergencyAnnouncement, emergencyEnd, FIRE_1, FIRE_2, rawRadio } from '../support/raw-radio.js';
import { codedTones } from '../support/tones.js';
import { ENGINE, KEEP_FOR_EVER, RESCUE, SNAPSHOTS, type Snapshot, shownBy, startNorthRidge } from './snapshot.js';

const redis = useRedis();

test('an incident is stored', async () => {
  const rig = await startRig(redis.server.url, {}, KEEP_FOR_EVER);
  const relay = await startNorthRidge(redis.server.url, rig);
  await expect.poll(() => rig.list('relays')).toMatchObject([{ online: true }]);
  const draft = await rawRadio(FIRE_2, relay.port);
  const ladder = await softRadio(FIRE_1, relay.port, { audioPort: await freePort(), floorPort: await freePort() });

  await draft.send(emergencyAnnouncement(FIRE_2));
  await draft.send(emergencyEnd(FIRE_2));
  await draft.alert(ENGINE, { userLocationHex: Buffer.from('geo:46.5,7.8').toString('hex') });
  ladder.act({ type: 'raiseAlert' });
  ladder.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await expect.poll(() => rig.list('calls')).toHaveLength(2);
  await ladder.talk(await codedTones([400, 1200]));
  await expect.poll(async () => (await shownBy(rig)).recordings).toHaveLength(1);

  ladder.sendMessage({
    text: 'Trapped',
    status: 9,
    position: { latitude: 46.5, longitude: 7.8 },
    dispositionRequest: 'READ',
  });
  await expect.poll(() => rig.events('messageReceived')).toHaveLength(1);

  const [{ id: alarmId, revision }] = (await rig.http('/v1/alarms')).body.alarms;
  const commands = [
    { takeAlarm: { alarmId, revision, operator: 'Desk 1' } },
    { raiseAlert: { groupId: FIRE_1.id } },
    { startBroadcast: { groupId: FIRE_2.id } },
    { sendMessage: { groupId: FIRE_1.id, text: 'Stay where you are' } },
    { startPrivateCall: { userId: ladder.settings.userId } },
  ];
  for (const command of commands) expect(await rig.command(command)).toMatchObject({ status: 200 });
  await expect.poll(() => rig.events('privateCallConnected')).toHaveLength(1);
  await expect.poll(() => rig.events('messageReported')).toHaveLength(1);

  await rig.dispatcher.close();
  await draft.alert(RESCUE);
  await expect.poll(() => draft.ofType('GROUP_EMERGENCY_ALERT_ACK')).toHaveLength(2);
  await relay.close();

  const later = await startRig(redis.server.url, {}, KEEP_FOR_EVER);
  const snapshot: Snapshot = { takenAt: Date.now(), shown: await shownBy(later), keys: {} };
  await later.dispatcher.close();
  for (const key of (await redis.client.keys('*')).sort()) {
    const dump = await redis.client.dumpBuffer(key);
    if (dump) snapshot.keys[key] = dump.toString('base64');
  }
  const file = join(SNAPSHOTS, `${readdirSync(SNAPSHOTS).length + 1}.json`);
  writeFileSync(file, `${JSON.stringify(snapshot, undefined, 1)}\n`, { flag: 'wx' });
});
