import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { startGateway } from '../support/gateway.js';
import { emergencyAnnouncement, emergencyEnd, FIRE_1, FIRE_2, rawRadio } from '../support/raw-radio.js';

const ENGINE = 'sip:engine-7@example.org';
const LADDER = 'sip:ladder-3@example.org';

function clientOf({ url }: { url: string }) {
  const client = new Redis(url, { protocol: 2 }).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

const usersOf = (alerts: { userId: string }[]) => alerts.map((alert) => alert.userId);

test('an ended priority survives SIGKILL: the stale announcement gets PRIORITY ENDED and the call stays basic', async () => {
  const gateway = await startGateway();
  const radio = await rawRadio(FIRE_2, gateway.port);
  await radio.send(emergencyAnnouncement(FIRE_2));
  await radio.send(emergencyEnd(FIRE_2));
  await expect.poll(() => gateway.events('priorityEnded')).toHaveLength(1);
  await expect.poll(async () => (await gateway.relay.get('/readyz')).degraded).toBe(false);

  await gateway.relay.kill();
  await gateway.relay.start();
  await radio.send(emergencyAnnouncement(FIRE_2));

  await expect
    .poll(() => radio.ofType('GROUP_CALL_PRIORITY_ENDED'))
    .toMatchObject([{ priorityId: 77, callType: 'BASIC_GROUP_CALL' }]);
  await expect.poll(() => gateway.events('stalePriorityHeard')).toMatchObject([{ corrected: true }]);
  expect(await gateway.calls()).toMatchObject([{ callType: 'CALL_TYPE_BASIC', stale: false }]);
  expect(await gateway.events('callStarted')).toHaveLength(1);
  expect(await gateway.events('priorityRaised')).toEqual([]);
});

test.each([
  ['its job', false],
  ['a job rebuilt from the stored state', true],
])('a timer that was running at SIGKILL fires once, with %s', async (_, wipeJobs) => {
  const gateway = await startGateway({ TIMERS_TFE1: '5s', TIMERS_TFE2: '1s' }, ['dispatcher']);
  const queue = new Queue('timers', { connection: clientOf(gateway.sceneRedis), prefix: 'monp:{relay:north-ridge}' });
  const jobNames = async () => (await queue.getJobs()).map((job) => job.name);
  const radio = await rawRadio(FIRE_1, gateway.port);
  await radio.alert(ENGINE);
  await expect.poll(jobNames).toEqual(['TFE1']);

  await gateway.relay.kill();
  if (wipeJobs) await queue.drain(true);
  await gateway.relay.start();

  await expect.poll(() => gateway.events('alertLapsed')).not.toEqual([]);
  await expect.poll(jobNames).toEqual(['FORGET']);
  // An event that follows the expiry shows that no second one is still on its way.
  await radio.cancel(ENGINE);
  await expect.poll(() => gateway.events('alertCancelled')).toHaveLength(1);
  expect(await gateway.events('alertLapsed')).toHaveLength(1);
  expect(await gateway.events('alertRaised')).toHaveLength(1);
});

test('with the dispatcher down, radios are served, and the events of two runs of the relay arrive later in order', async () => {
  const gateway = await startGateway();
  const radio = await rawRadio(FIRE_1, gateway.port);
  await gateway.dispatcher.kill();
  await radio.alert(ENGINE);
  await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT_ACK')).toHaveLength(1);
  expect(await gateway.relay.process.stop('SIGTERM')).toBe(0);
  await gateway.relay.start();
  await radio.cancel(ENGINE);
  await radio.alert(LADDER);
  await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT_ACK')).toHaveLength(2);

  await gateway.dispatcher.start();
  await expect
    .poll(async () => (await gateway.reports()).filter((event) => event.groupId))
    .toMatchObject([
      { alertRaised: { userId: ENGINE } },
      { alertCancelled: { userId: ENGINE } },
      { alertRaised: { userId: LADDER } },
    ]);
  expect(usersOf(await gateway.alerts())).toEqual([LADDER]);
});

test.each(['stop', 'pause'] as const)(
  "after a %s of the relay's Redis, radios and control room notice nothing, and it catches up",
  async (fault) => {
    const gateway = await startGateway({}, ['dispatcher']);
    const radio = await rawRadio(FIRE_1, gateway.port);
    const degraded = async () => (await gateway.relay.get('/readyz')).degraded;
    await gateway.sceneRedis[fault]();
    await radio.alert(ENGINE);
    await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT_ACK')).toHaveLength(1);
    await expect.poll(async () => usersOf(await gateway.events('alertRaised'))).toEqual([ENGINE]);
    expect(await degraded()).toBe(true);

    await gateway.sceneRedis[fault === 'stop' ? 'start' : 'resume']();
    await expect.poll(degraded).toBe(false);
    await gateway.relay.kill();
    await gateway.relay.start();
    await radio.cancel(ENGINE);
    await expect.poll(() => gateway.events('alertCancelled')).toHaveLength(1);
    expect(await gateway.events('alertRaised')).toHaveLength(1);
  },
);

test('a relay that starts without its Redis goes on air, and takes up its stored alerts when Redis is back', async () => {
  const gateway = await startGateway({}, ['dispatcher']);
  const radio = await rawRadio(FIRE_1, gateway.port);
  await radio.alert(ENGINE);
  await expect.poll(gateway.alerts).toHaveLength(1);
  await gateway.relay.process.stop();
  await gateway.sceneRedis.stop();

  await gateway.relay.start();
  await radio.alert(LADDER);
  await expect.poll(gateway.alerts).toMatchObject([{ userId: ENGINE, contactLost: true }, { userId: LADDER }]);
  await gateway.sceneRedis.start();
  await expect.poll(gateway.alerts).toMatchObject([{ userId: ENGINE, contactLost: false }, { userId: LADDER }]);
  await expect.poll(async () => usersOf(await gateway.events('alertRaised'))).toEqual([ENGINE, LADDER]);
});

test("a wiped Redis is written again from the relay's memory, and a wiped dispatcher is sent everything again", async () => {
  const gateway = await startGateway({}, ['relay', 'dispatcher']);
  const scene = clientOf(gateway.sceneRedis);
  await (await rawRadio(FIRE_1, gateway.port)).alert(ENGINE);
  await expect.poll(() => gateway.events('alertRaised')).toHaveLength(1);

  await scene.flushall();
  await clientOf(gateway.centreRedis).flushall();
  // The alert, its emergency record, its radio's address, and the clock.
  await expect.poll(() => scene.hlen('monp:{relay:north-ridge}:machines')).toBe(4);
  await expect.poll(async () => usersOf(await gateway.alerts())).toEqual([ENGINE]);
  await expect.poll(async () => usersOf(await gateway.events('alertRaised'))).toEqual([ENGINE]);
});
