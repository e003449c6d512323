import { expect, test } from 'vitest';
import { startGateway } from '../support/gateway.js';
import {
  ENGINE_7,
  emergencyAnnouncement,
  emergencyEnd,
  FIRE_1,
  privateRequest,
  rawRadio,
} from '../support/raw-radio.js';

test('each emergency on air is one alarm, which follows it to its end', async () => {
  const gateway = await startGateway({}, ['dispatcher']);
  const alarms = async () => (await gateway.dispatcher.get('/v1/alarms')).alarms;
  const radio = await rawRadio(FIRE_1, gateway.port);
  await radio.alert(ENGINE_7, { userLocationHex: Buffer.from('geo:48.2,16.37;u=5').toString('hex') });
  await expect.poll(alarms).toMatchObject([{ position: { latitude: 48.2, longitude: 16.37, accuracy: 5 } }]);
  await radio.send(emergencyAnnouncement(FIRE_1));
  await expect.poll(() => gateway.events('callStarted')).toHaveLength(1);
  const live = { onAir: 'ON_AIR_LIVE', reason: 'REASON_RAISED', revision: 1 };
  await expect.poll(alarms).toMatchObject([live, live]);

  await radio.cancel(ENGINE_7);
  await radio.send(emergencyEnd(FIRE_1));
  await radio.send(privateRequest({ callType: 'EMERGENCY_PRIVATE_CALL' }), '127.0.0.1');
  await expect.poll(alarms).toMatchObject([
    { kind: 'KIND_ALERT', onAir: 'ON_AIR_ENDED_BY_PERSON', endedBy: ENGINE_7 },
    { kind: 'KIND_EMERGENCY_CALL', onAir: 'ON_AIR_ENDED_BY_PERSON', endedBy: 'sip:chief-1@example.org' },
    // This radio never acknowledges the relay's acceptance.
    { kind: 'KIND_PRIVATE_EMERGENCY', onAir: 'ON_AIR_CONTACT_LOST', outcome: 'no response' },
  ]);
});
