import { expect, test } from 'vitest';
import { copyOf, startCentre, startNorth } from '../support/clones.js';
import { softRadio, testRedis } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { FIRE_1 } from '../support/raw-radio.js';
import { codedTones } from '../support/tones.js';
import { Desk } from '../support/voice-scene.js';

test('three clones of a card show their own emergencies steadily, and are told apart for commands and voice', async () => {
  const { rig, replicas, alarms, heard, warnings } = await startCentre();
  const first = await startNorth(replicas[0], (await testRedis()).url);
  await first.radio.alert('past');
  await first.radio.cancel('past');
  await expect.poll(alarms).toMatchObject([{ onAir: 'ON_AIR_ENDED_BY_PERSON' }]);
  const [{ id: alarmId, revision }] = await alarms();
  await rig.command({ closeAlarm: { alarmId, revision, operator: 'Desk 1' } });
  await first.radio.alert('copied');
  await expect.poll(heard).toEqual({ copied: ['north'] });
  const cards = await Promise.all([copyOf(first.redis), copyOf(first.redis)]);
  await first.radio.alert('at first');

  const second = await startNorth(replicas[1], cards[0]);
  await second.radio.alert('at second');
  await second.shows('uplink_up 1');
  const third = await startNorth(replicas[0], cards[1]);
  await third.radio.alert('at third');
  await expect.poll(heard).toEqual({
    copied: ['north', 'north~2', 'north~3'],
    'at first': ['north'],
    'at second': ['north~2'],
    'at third': ['north~3'],
  });
  const message = expect.stringMatching(/north from 127\.0\.0\.1:\d+, north~2 from 127\S+, north~3 from 127\S+$/);
  await expect.poll(warnings).toEqual([{ kind: 'KIND_RELAY_ID_CLASH', incomplete: false, relayId: 'north', message }]);
  expect((await rig.http('/metrics')).body).toContain('monp_dispatcher_warnings{kind="relay_id_clash"} 1');

  const voice = { audioPort: await freePort(), floorPort: await freePort() };
  const radio = await softRadio(FIRE_1, second.port, voice);
  const spoken = new Promise((resolve) => radio.on('burstHeard', resolve));
  await rig.command({ startCall: { groupId: FIRE_1.id } }, { relayId: 'north~2' });
  await expect.poll(() => rig.list('calls')).toMatchObject([{ relayId: 'north~2' }]);
  await second.shows('voice_up 1');
  const [call] = await rig.list('calls');
  await new Desk(rig.grpc, 'north~2').talk(call.id, await codedTones([500]));
  await spoken;

  const raised = (await rig.events('alert_raised')).map(({ userId }) => userId);
  expect(raised.sort()).toEqual(['at first', 'at second', 'at third', 'copied', 'past']);
  expect(await rig.events('events_lost', 'relay_down')).toEqual([]);
  expect((await alarms()).map(({ reason }) => reason)).toEqual(Array(4).fill('REASON_RAISED'));
});
