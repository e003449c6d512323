import { execFileSync } from 'node:child_process';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { startGateway } from '../support/gateway.js';
import { ENGINE_7, emergencyAnnouncement, FIRE_1, rawRadio } from '../support/raw-radio.js';
import { partition } from './partition.js';

const LADDER = 'sip:ladder-3@example.org';

async function startScene() {
  const gateway = await startGateway();
  const radio = await rawRadio(FIRE_1, gateway.port);
  /** Resolves with the span in which the relay must have heard it. */
  async function acknowledged(action: 'alert' | 'cancel', userId: string) {
    const acks = () => radio.ofType(`GROUP_EMERGENCY_ALERT_${action === 'alert' ? 'ACK' : 'CANCEL_ACK'}`);
    const from = Date.now();
    await radio[action](userId);
    await expect.poll(acks).toContainEqual(expect.objectContaining({ originatingUserId: userId }));
    const to = Date.now();
    return expect.toSatisfy((time: string) => Date.parse(time) >= from && Date.parse(time) <= to);
  }
  return {
    ...gateway,
    radio,
    acknowledged,
    status: () => gateway.relay.get('/readyz'),
    cutUplink: () => partition(Number(gateway.grpc.split(':')[1])),
    /** Resolves once a try to connect waits for its handshake. */
    dialling: () =>
      expect.poll(() => `${execFileSync('ss', ['-Htn', 'state', 'syn-sent', 'dst', gateway.grpc])}`).not.toBe(''),
  };
}

test('both ends notice a half-open link, the data is stale meanwhile, and what happened arrives with its true times', async () => {
  const { radio, relay, dispatcher, acknowledged, status, ...gateway } = await startScene();
  await acknowledged('alert', ENGINE_7);
  await radio.send(emergencyAnnouncement(FIRE_1));
  const staleness = async () => [...(await gateway.alerts()), ...(await gateway.calls())].map(({ stale }) => stale);
  await expect.poll(staleness).toEqual([false, false]);
  await expect.poll(status).toMatchObject({ backlog: 0 });

  const heal = gateway.cutUplink();
  const raisedAt = await acknowledged('alert', LADDER);
  const cancelledAt = await acknowledged('cancel', LADDER);
  await expect.poll(status).toMatchObject({ onAir: true, uplink: false, backlog: 2 });
  await expect.poll(() => dispatcher.get('/v1/relays')).toMatchObject({ relays: [{ online: false }] });
  expect(await staleness()).toEqual([true, true]);
  expect(await relay.metric('monp_relay_outbox_oldest_seconds')).toBeGreaterThan(5);

  // The path comes back while a try that began during the partition is still waiting.
  await gateway.dialling();
  heal();
  await expect.poll(staleness).toEqual([false, false]);
  await expect
    .poll(async () => (await gateway.reports()).filter(({ userId }) => userId === LADDER))
    .toMatchObject([
      { occurredAt: raisedAt, alertRaised: { raisedAt } },
      { occurredAt: cancelledAt, alertCancelled: { raisedAt } },
    ]);
  await expect.poll(() => relay.metric('monp_relay_outbox_oldest_seconds')).toBe(0);
  expect(await gateway.events('relayDown')).toHaveLength(1);
});

test('without its Redis the dispatcher answers 503 and acknowledges nothing, and every event arrives later', async () => {
  const { dispatcher, centreRedis, acknowledged, status, events } = await startScene();
  await centreRedis.stop();
  await acknowledged('alert', ENGINE_7);
  await expect.poll(status).toMatchObject({ uplink: false });
  for (const path of ['/readyz', '/v1/events', '/v1/alerts']) {
    await expect.poll(async () => (await fetch(dispatcher.url + path)).status).toBe(503);
  }
  expect(await status()).toMatchObject({ backlog: 1 });

  await centreRedis.start();
  await expect.poll(status).toMatchObject({ uplink: true, backlog: 0 });
  expect(await events('alertRaised')).toMatchObject([{ userId: ENGINE_7 }]);
});

test("a wipe of the relay's Redis between two runs is reported, and a clean restart is not", async () => {
  const { relay, sceneRedis, acknowledged, events } = await startScene();
  const client = new Redis(sceneRedis.url, { protocol: 2 });
  onTestFinished(() => client.disconnect());
  /** A run's first event follows its inventory. */
  async function restart(userId: string, meanwhile = async () => {}) {
    await relay.process.stop();
    await meanwhile();
    await relay.start();
    await acknowledged('alert', userId);
    await expect.poll(() => events('alertRaised')).toContainEqual(expect.objectContaining({ userId }));
  }
  await restart(ENGINE_7);
  await restart(LADDER);
  expect(await events('eventsLost')).toEqual([]);
  await restart('sip:chief-1@example.org', async () => void (await client.flushall()));
  expect(await events('eventsLost')).toEqual([{ count: '0', atLeast: true }]);
});

test('a relay killed while its Redis is down is known to have lost data, and stops cleanly into a dead uplink', async () => {
  const { relay, sceneRedis, acknowledged, events, cutUplink, dialling } = await startScene();
  await sceneRedis.stop();
  await acknowledged('alert', ENGINE_7);
  await expect.poll(() => events('alertRaised')).toHaveLength(1);
  await relay.kill();
  await sceneRedis.start();

  const heal = cutUplink();
  await relay.start();
  await dialling();
  expect(await relay.process.stop()).toBe(0);
  heal();
  await relay.start();
  await expect.poll(() => events('eventsLost')).toEqual([{ count: '0', atLeast: true }]);
});
