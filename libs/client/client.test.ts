import { expect, onTestFinished, test } from 'vitest';
import { range, startRig, useRedis } from '../../test/support/dispatcher-rig.js';
import { freePort } from '../../test/support/ports.js';
import { GROUP, numbered } from '../../test/support/scripted-relay.js';
import { startSecureRig } from '../../test/support/secure-rig.js';
import { formatHostPort } from '../config/values.js';
import { DispatcherClient, type DispatcherClientOptions } from './client.js';
import type { Update } from './subscription.js';

const redis = useRedis();
const START_CALL = { $case: 'startCall', value: { groupId: GROUP } } as const;

function clientOf(address: string, options: Partial<DispatcherClientOptions> = {}) {
  const client = new DispatcherClient({ address, tls: false, timeoutMs: 30_000, ...options });
  onTestFinished(() => client.close());
  return client;
}

function collect(subscription: AsyncIterable<Update>) {
  const updates: Update[] = [];
  const ended = (async () => {
    for await (const update of subscription) updates.push(update);
  })();
  const of = (name: Update['$case']) => updates.filter(({ $case }) => $case === name).map(({ value }) => value);
  return { ended, of, numbers: () => of('event').map(({ userId }) => Number(userId)) };
}

const CALLS = { filter: { kinds: ['callStarted'] } };

test('a subscription and a list outlast a restart, and miss nothing that was logged meanwhile', async () => {
  const grpc = `127.0.0.1:${await freePort()}`;
  const [first, other] = [await startRig(redis.server.url, {}, { grpc }), await startRig(redis.server.url)];
  const relay = await other.relay();
  const client = clientOf(grpc);
  const seen = collect(client.subscribe({ ...CALLS, picture: true }));
  await expect.poll(() => seen.of('checkpoint')).toHaveLength(1);
  await relay.events(0, numbered(0, 3));
  await expect.poll(seen.numbers).toEqual(range(1, 3));

  await first.dispatcher.close();
  await relay.events(3, numbered(3, 3));
  const listing = client.listRelays();
  const noticesBefore = seen.of('notice').length;
  await startRig(redis.server.url, {}, { grpc });
  await expect.poll(seen.numbers).toEqual(range(1, 6));
  expect(seen.of('interrupted')[0]).toMatchObject({ code: 'UNAVAILABLE' });
  expect(seen.of('notice').length).toBeGreaterThan(noticesBefore);
  expect((await listing).relays).toMatchObject([{ id: 'north' }]);

  client.close();
  await seen.ended;
  await expect(client.listCalls()).rejects.toMatchObject({ code: 'CLOSED' });
});

test('a silent stream is opened again, and an event that is logged twice is given once', async () => {
  const rig = await startRig(redis.server.url);
  await (await rig.relay()).events(0, numbered(0, 2));
  const client = clientOf(formatHostPort(rig.dispatcher.grpcAddress), { silenceMs: 500 });
  const seen = collect(client.subscribe({ ...CALLS, after: '0' }));
  await expect.poll(seen.numbers).toEqual([1, 2]);
  await expect.poll(() => seen.of('interrupted')[0]?.message).toContain('silent for 500 ms');

  const [log] = (await redis.client.scan(0, 'COUNT', 1000, 'TYPE', 'stream'))[1];
  for (const [, fields] of await redis.client.xrangeBuffer(log, '-', '+')) await redis.client.xadd(log, '*', ...fields);
  await (await rig.relay()).events(2, numbered(2, 1));
  expect(await rig.events('callStarted')).toHaveLength(5);
  await expect.poll(seen.numbers).toEqual([1, 2, 3]);
});

test('an expired cursor ends the subscription with an error, rather than skipping events', async () => {
  const rig = await startRig(undefined, {}, { retention: { events: 5 } });
  const relay = await rig.relay();
  await relay.events(0, numbered(0, 1));
  const [{ cursor }] = await rig.events();
  await relay.events(1, numbered(1, 300));
  await expect.poll(async () => (await rig.http(`/v1/events?after=${cursor}`)).status).toBe(410);
  const { ended } = collect(clientOf(formatHostPort(rig.dispatcher.grpcAddress)).subscribe({ after: cursor }));
  await expect(ended).rejects.toMatchObject({ code: 'CURSOR_EXPIRED' });
});

test('a command whose dispatcher restarts before answering runs once, and gets its outcome', async () => {
  const grpc = `127.0.0.1:${await freePort()}`;
  const [first, other] = [await startRig(redis.server.url, {}, { grpc }), await startRig(redis.server.url)];
  const relay = await other.relay();
  const sending = clientOf(grpc).sendCommand(START_CALL);
  await expect.poll(() => relay.commands).toHaveLength(1);
  await first.dispatcher.close();
  relay.answer(relay.commands[0]);
  await startRig(redis.server.url, {}, { grpc });
  expect(await sending).toMatchObject({ relayId: 'north' });
  expect(relay.commands).toHaveLength(1);
});

test('a command is given up at its timeout, and the error holds its key', async () => {
  const client = clientOf(`127.0.0.1:${await freePort()}`);
  await expect(client.sendCommand(START_CALL, { timeoutMs: 200, idempotencyKey: 'desk-1' })).rejects.toMatchObject({
    code: 'UNAVAILABLE',
    idempotencyKey: 'desk-1',
  });
});

test('over TLS a token is accepted, and revoking it ends its subscription for good', async () => {
  const rig = await startSecureRig();
  const address = formatHostPort(rig.dispatcher.grpcAddress);
  const tls = { ca: rig.read('ca/ca.crt'), serverName: 'localhost' };
  const client = clientOf(address, { tls, token: await rig.token('desk') });
  expect(await client.listAlarms()).toEqual({ alarms: [], warnings: [] });
  await expect(client.sendCommand(START_CALL)).rejects.toMatchObject({ code: 'FORBIDDEN' });
  const distrustful = clientOf(address, { tls: { serverName: 'localhost' }, timeoutMs: 200 });
  await expect(distrustful.listRelays()).rejects.toMatchObject({ code: 'UNAVAILABLE' });

  const seen = collect(client.subscribe());
  await expect.poll(() => seen.of('checkpoint')).toHaveLength(1);
  const ending = expect(seen.ended).rejects.toMatchObject({ code: 'UNAUTHENTICATED' });
  await rig.init('revoke', 'token', 'desk');
  await ending;
});
