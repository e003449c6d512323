import { expect, test } from 'vitest';
import { softRadio, startGateway, testRedis } from '../support/gateway.js';
import { ENGINE_7, FIRE_1, rawRadio } from '../support/raw-radio.js';
import { systemClock } from '../support/system-clock.js';

const [MINUTE, DAY] = [60_000, 86_400_000];
const minutesAgo = (time) => Math.abs(Math.round((Date.now() - new Date(time).getTime()) / MINUTE / 5) * 5);

async function startWithClock(overrides = {}) {
  const [clock, gateway] = [systemClock(), await startGateway(overrides)];
  await gateway.relay.kill();
  gateway.relay.env = clock.env;
  await gateway.relay.start();
  await gateway.linked();
  return { clock, gateway };
}

test.each([-10 * MINUTE, -2 * DAY, 2 * DAY])(
  "a relay whose clock is out by %i ms works by the dispatcher's time, and says so",
  async (errorMs) => {
    const { clock, gateway } = await startWithClock();
    // It starts with nothing stored and no link, and so cannot know when it hears the alert.
    await Promise.all([gateway.dispatcher.kill(), gateway.relay.kill()]);
    gateway.relay.overrides.REDIS = (await testRedis()).url;
    clock.setError(errorMs);
    await gateway.relay.start();
    const radio = await softRadio(FIRE_1, gateway.port);
    radio.act({ type: 'raiseAlert' });
    await expect.poll(() => gateway.relay.metric('monp_relay_outbox_events')).toBeGreaterThan(0);
    await gateway.dispatcher.start();
    await expect.poll(() => gateway.events('alertRaised')).toHaveLength(1);

    const [[alarm], [alert], events] = [await gateway.alarms(), await gateway.alerts(), await gateway.events()];
    const times = [
      alarm.raisedAt,
      alert.raisedAt,
      ...events.flatMap((each) => [each.occurredAt, each.alertRaised?.raisedAt ?? []].flat()),
    ];
    expect(times.map(minutesAgo)).toEqual(times.map(() => 0));
    const offset = () => gateway.dispatcher.metric('monp_dispatcher_relay_clock_offset_seconds{relay="north-ridge"}');
    await expect.poll(offset).toBeCloseTo(errorMs / 1000, -1.5);

    await gateway.command({ startCall: { groupId: FIRE_1.id, callType: 'CALL_TYPE_EMERGENCY' } });
    const held = () => radio.station.stateOf('group', FIRE_1.id);
    await expect.poll(held).toMatchObject({ name: 'S3', control: { stamp: { callType: 'EMERGENCY_GROUP_CALL' } } });
    expect([held().call.startTime * 1000, held().control.stamp.changedAt * 1000].map(minutesAgo)).toEqual([0, 0]);

    clock.setError(0);
    await expect.poll(offset).toBe(0);
    expect(held().control.stamp.callType).toBe('EMERGENCY_GROUP_CALL');
  },
);

test('after a reboot with the clock behind, timers run their own length and time does not go back', async () => {
  const { clock, gateway } = await startWithClock({ TIMERS: '{ TFE1: 6s, TFE2: 1s }' });
  const radio = await rawRadio(FIRE_1, gateway.port);
  await gateway.command({ raiseAlert: { groupId: FIRE_1.id } });
  await radio.alert(ENGINE_7);
  await expect.poll(gateway.alarms).toHaveLength(2);
  await Promise.all([gateway.relay.kill(), gateway.dispatcher.kill()]);
  clock.setError(-30 * MINUTE);
  await gateway.relay.start();

  const repeats = radio.ofType('GROUP_EMERGENCY_ALERT').length;
  await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT').length).toBeGreaterThan(repeats + 1);
  await gateway.dispatcher.start();
  await expect
    .poll(gateway.alarms)
    .toContainEqual(expect.objectContaining({ userId: ENGINE_7, onAir: 'ON_AIR_CONTACT_LOST' }));
  await expect.poll(() => gateway.events('alertLapsed')).toHaveLength(1);
  const events = await gateway.events();
  expect(events.map(({ occurredAt }) => minutesAgo(occurredAt))).toEqual(events.map(() => 0));
});

test('a step of the clock in either direction changes no running timer', async () => {
  const { clock, gateway } = await startWithClock({ TIMERS: '{ TFE1: 60s, TFE2: 1s }' });
  const radio = await rawRadio(FIRE_1, gateway.port);
  await gateway.command({ raiseAlert: { groupId: FIRE_1.id } });
  await radio.alert(ENGINE_7);
  for (const errorMs of [DAY, -DAY]) {
    clock.setError(errorMs);
    const repeats = radio.ofType('GROUP_EMERGENCY_ALERT').length;
    await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT').length).toBeGreaterThan(repeats + 1);
    expect(await gateway.alarms()).toMatchObject([{ onAir: 'ON_AIR_LIVE' }, { onAir: 'ON_AIR_LIVE' }]);
  }
});
