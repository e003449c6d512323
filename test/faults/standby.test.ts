import { execFileSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { encode } from '../../libs/monp/encode.js';
import { emergencyAnnouncement, emergencyEnd, FIRE_2, privateRequest } from '../support/raw-radio.js';
import { startPair, status } from './standby-pair.js';

const HOLDING = { standby: 'holder', onAir: true, uplink: true, degraded: false, backlog: 0 };
const WAITING = { standby: 'waiting', onAir: false, uplink: false };

test("a standby takes over a killed holder's ended priorities, timers and outbox, and an alert that fell between", async () => {
  const { first, second, radio, dispatcher, command, calls, events, raised } = await startPair();
  await command({ raiseAlert: { groupId: FIRE_2.id } });
  await radio.send(emergencyAnnouncement(FIRE_2));
  await radio.send(emergencyEnd(FIRE_2));
  await expect.poll(calls).toMatchObject([{ callType: 'CALL_TYPE_BASIC' }]);
  // Both processes have one address, and the one that waits must not take the holder's unicast.
  await radio.send(encode(privateRequest(), 'standard'), '127.0.0.1');
  await expect.poll(() => events('privateCallRequested')).toHaveLength(1);
  await dispatcher.kill();
  await radio.alert('undelivered');
  await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT_ACK')).toHaveLength(1);
  await expect.poll(status(first)).toMatchObject({ degraded: false });

  await first.kill();
  await radio.alert('between');
  const repeats = radio.ofType('GROUP_EMERGENCY_ALERT').length;
  await dispatcher.start();
  await expect.poll(raised).toEqual(['sip:dispatch@example.org', 'undelivered', 'between']);
  await radio.send(emergencyAnnouncement(FIRE_2));
  await expect.poll(() => events('stalePriorityHeard')).toMatchObject([{ corrected: true }]);
  await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT').length).toBeGreaterThan(repeats);
  expect(await second.metric('monp_relay_standby_role{role="holder"}')).toBe(1);
});

test('a holder that wakes from a pause stands down without a word on air, and can take over again', async () => {
  const { first, second, radio, raised } = await startPair();
  first.process.child.kill('SIGSTOP');
  await expect.poll(status(second)).toMatchObject(HOLDING);
  await radio.alert('during');
  await expect.poll(raised).toEqual(['during']);
  first.process.child.kill('SIGCONT');
  await expect.poll(status(first)).toMatchObject(WAITING);

  expect(await second.process.stop('SIGTERM')).toBe(0);
  await expect.poll(status(first)).toMatchObject(HOLDING);
  await radio.alert('after');
  await expect.poll(raised).toEqual(['during', 'after']);
  await expect.poll(() => radio.ofType('GROUP_EMERGENCY_ALERT_ACK')).toHaveLength(2);
});

test('a process without Redis goes on air, and what it alone acknowledged arrives after it stands down', async () => {
  const { first, second, secondsPath, radio, raised, command, alerts, dispatcher } = await startPair('127.0.0.9');
  await command({ raiseAlert: { groupId: FIRE_2.id } });
  secondsPath.cut();
  await expect.poll(status(second)).toMatchObject({ standby: 'unleased', onAir: true });
  await radio.send(
    { type: 'GROUP_EMERGENCY_ALERT', groupId: FIRE_2.id, originatingUserId: 'only here', organizationName: 'Fire' },
    '127.0.0.9',
  );
  await expect.poll(alerts).toContainEqual(expect.objectContaining({ userId: 'only here' }));
  // It hears the holder repeat the control room's alert, and does not take that for a radio's.
  await expect.poll(() => second.metric('monp_relay_datagrams_dropped_total{reason="twin"}')).toBeGreaterThan(0);
  // Both are linked, which is no clash.
  expect(await dispatcher.get('/v1/relays')).toMatchObject({ relays: [{ online: true }, { online: true }] });
  expect(await dispatcher.get('/v1/alarms')).toMatchObject({ warnings: [] });

  await secondsPath.mend();
  await expect.poll(status(second)).toMatchObject(WAITING);
  await expect.poll(raised).toEqual(['sip:dispatch@example.org', 'only here']);
  await expect.poll(status(first)).toMatchObject(HOLDING);
});

test('the lease stays with its holder through an outage of Redis, and follows a floating address', async () => {
  const run = (command: string) => void execFileSync('sh', ['-ec', command]);
  const { first, second, sceneRedis } = await startPair('10.9.9.1');
  await sceneRedis.stop();
  await expect.poll(status(second)).toMatchObject({ standby: 'unleased' });
  await sceneRedis.start();
  await expect.poll(status(second)).toMatchObject(WAITING);
  await expect.poll(status(first)).toMatchObject(HOLDING);

  await first.kill();
  await expect.poll(status(second)).toMatchObject({ standby: 'holder', onAir: false });
  run('ip link add float0 type veth peer name float1; ip link set float0 up; ip link set float1 up');
  onTestFinished(() => run('ip link del float0'));
  run('ip address add 10.9.9.1/24 dev float0');
  await expect.poll(status(second)).toMatchObject(HOLDING);
  await first.start();
  await expect.poll(status(first)).toMatchObject(WAITING);
  run('ip address del 10.9.9.1/24 dev float0');
  await expect.poll(status(first)).toMatchObject(HOLDING);
  await expect.poll(status(second)).toMatchObject(WAITING);
});
