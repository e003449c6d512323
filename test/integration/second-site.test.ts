/** A site that speaks no MONP, built on libs/site alone, against a real dispatcher. */
import { expect, onTestFinished, test } from 'vitest';
import { Call } from '../../libs/api/monp/gateway/v1/picture.js';
import { redisTarget } from '../../libs/redis/target.js';
import { Clock } from '../../libs/site/clock.js';
import { endedByPerson } from '../../libs/site/emergencies/record.js';
import { SiteMetrics } from '../../libs/site/metrics.js';
import { refusal } from '../../libs/site/refusal.js';
import { Site } from '../../libs/site/site.js';
import { recordsOfKind } from '../../libs/site/store/records.js';
import { Dialler } from '../../libs/site/uplink/dialler.js';
import { BurstWriter } from '../../libs/site/voice/burst-writer.js';
import { silentLog as log, startRig } from '../support/dispatcher-rig.js';
import { testRedis } from '../support/gateway.js';

const [groupId, userId] = ['sip:fire-1@example.org', 'sip:phone-1@example.org'];
const FRAME = Buffer.concat([Buffer.of(0x04), Buffer.alloc(17)]);
const HELP = { id: 'help', alarmKind: 'KIND_ALERT', groupId, userId };

/** It has one machine, a help button, whose state it stores. Its only command is to start a call. */
async function startSite(rig, redisUrl: string) {
  const dialler = new Dialler({ id: 'core', dispatcher: rig.dispatcher.grpcAddress, uplink: { proxy: 'none' } }, log);
  const redis = { target: redisTarget.parse(redisUrl), prefix: '{core}' };
  const host = { network: { isUp: true }, clock: new Clock(), dialler, redis, metrics: new SiteMetrics('core'), log };
  const groups = [{ id: groupId, name: '', bridged: false, profile: 'PROFILE_STANDARD', service: 'SERVICE_MCPTT' }];
  const identity = { relayId: 'core', userId: 'sip:core@example.org', standby: false, groups, heartbeatMs: 2000 };
  const site = new Site(host, { identity, urgentEventsPerDay: 100, keptBytes: 100_000 });
  const commit = () => new Promise<void>((saved) => site.journal.commit([], saved));
  const press = () => {
    site.journal.record('button', { kind: 'button' });
    site.emergencies.hold('button', HELP, '');
    return commit();
  };
  const carryOut = async (command, begin) => {
    if (command.action.$case !== 'startCall') return refusal('INVALID_REQUEST', 'this site only starts calls');
    const late = begin();
    if (late) return late;
    await commit();
    const call = Call.create({ id: 'call', relayId: 'core', groupId, callType: 'CALL_TYPE_BASIC' });
    site.picture.show('call', { $case: 'call', value: call }, site.outbox.current.last);
    return undefined;
  };
  const close = async () => {
    site.disconnect();
    dialler.close();
    await site.close();
  };
  onTestFinished(close);
  await site.load((records) => recordsOfKind(records, 'button').length > 0 && void press());
  site.start();
  return { site, press, close, connect: () => site.connect({ carryOut }, { find: () => undefined }) };
}

test('an emergency from before a restart, with no link, becomes an alarm, and its end is shown', async () => {
  const [rig, redis] = await Promise.all([startRig(undefined), testRedis()]);
  const first = await startSite(rig, redis.url);
  await expect.poll(() => first.site.health.degraded).toBe(false);
  await first.press();
  await first.close();

  const { site, connect } = await startSite(rig, redis.url);
  connect();
  const alarms = async () => (await rig.http('/v1/alarms')).body.alarms;
  await expect.poll(alarms).toMatchObject([{ userId, groupId, onAir: 'ON_AIR_LIVE' }]);
  site.emergencies.end(HELP.id, endedByPerson(userId, 'cancelled'));
  await expect.poll(alarms).toMatchObject([{ userId, onAir: 'ON_AIR_ENDED_BY_PERSON' }]);
});

test('it takes a command, shows the call, and has its speech logged and recorded', async () => {
  const [rig, redis] = await Promise.all([startRig(undefined), testRedis()]);
  const { site, connect } = await startSite(rig, redis.url);
  connect();
  await expect.poll(() => site.voice.connected).toBe(true);
  expect(await rig.command({ raiseAlert: { groupId } })).toMatchObject({ status: 400 });
  expect(await rig.command({ startCall: { groupId } })).toMatchObject({ status: 200 });
  await expect.poll(() => rig.list('calls')).toMatchObject([{ id: 'call', relayId: 'core' }]);

  const burst = new BurstWriter(site.voice.bursts, { relayId: 'core', callId: 'call', groupId, talker: userId });
  burst.add([0, 1].map((position) => ({ position, frame: FRAME })));
  burst.end();
  await expect.poll(() => rig.events('talkStarted', 'talkEnded')).toMatchObject([{ userId }, { userId }]);
  await expect
    .poll(async () => (await rig.http('/v1/recordings')).body.recordings)
    .toMatchObject([{ talker: userId, duration: '0.040s' }]);
});
