import { deflateRawSync } from 'node:zlib';
import { status } from '@grpc/grpc-js';
import { describe, expect, test } from 'vitest';
import { ListEventsRequest } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { range, startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import {
  aCall,
  alertEvent,
  anAlert,
  change,
  EPOCH,
  eventRecord,
  gap,
  numbered,
} from '../../../test/support/scripted-relay.js';

const redis = useRedis();
const start = (limits?) => startRig(redis.server.url, limits);
const numbers = async (rig) => (await rig.events('call_started')).map(({ userId }) => Number(userId));
const lost = async (rig) => (await rig.events('events_lost')).map(({ kind, urgent }) => [kind.value.count, urgent]);
const raw = (bytes) => ({ record: { $case: 'event', value: Buffer.from(bytes) } });

describe('events', () => {
  test('what is sent again is skipped, and the rest is logged once and in order', async () => {
    const rig = await start();
    const relay = await rig.relay();
    expect(await relay.events(0, numbered(0, 3))).toBe(3);
    expect(await relay.events(0, numbered(0, 2))).toBe(3);
    expect(await relay.events(1, numbered(1, 700))).toBe(701);
    expect(await numbers(rig)).toEqual(range(1, 701));
  });

  test('changes that ride with a batch are stored, whether or not its events are new', async () => {
    const rig = await start();
    const relay = await rig.relay();
    const callIds = async () => (await rig.http('/v1/calls')).body.calls.map(({ id }) => id).sort();
    expect(await relay.events(0, numbered(0, 1), EPOCH, [change(aCall({ id: 'a' }))])).toBe(1);
    expect(await relay.events(5, numbered(5, 1), EPOCH, [change(aCall({ id: 'b' }))])).toBe(1);
    expect(await relay.events(1, [], EPOCH, [change(aCall({ id: 'c' }))])).toBe(1);
    expect([await callIds(), await numbers(rig)]).toEqual([['a', 'b', 'c'], [1]]);
  });

  test('a batch that begins beyond the mark logs nothing and is told the real mark', async () => {
    const rig = await start();
    const relay = await rig.relay();
    await relay.events(0, numbered(0, 2));
    expect(await relay.events(3, numbered(3, 600))).toBe(2);
    expect(await numbers(rig)).toEqual([1, 2]);
  });

  test('each epoch of each relay has its own mark, which outlives the link and expires with disuse', async () => {
    const rig = await start();
    await (await rig.relay()).events(0, numbered(0, 2));
    const restarted = await rig.relay({ epoch: 'b'.repeat(16) });
    const other = await rig.relay({ relayId: 'south' });
    expect([await restarted.events(0, [], EPOCH), await restarted.mark(), await other.mark()]).toEqual([2, 0, 0]);
    const [key] = await redis.client.keys('*mark*');
    expect(Math.round((await redis.client.pttl(key)) / 86_400_000)).toBe(30);
  });

  test("heartbeats keep a quiet relay's mark from expiring", async () => {
    const relay = await (await start()).relay();
    await relay.events(0, numbered(0, 1));
    const [key] = await redis.client.keys('*mark*');
    await redis.client.pexpire(key, 60_000);
    relay.heartbeat();
    await relay.mark();
    expect(await redis.client.pttl(key)).toBeGreaterThan(86_400_000);
  });

  test('a gap is logged as one urgent loss, of only the numbers not yet seen', async () => {
    const rig = await start();
    const relay = await rig.relay();
    await relay.events(0, numbered(0, 3));
    expect(await relay.events(0, [gap(2), gap(0), gap(8), ...numbered(10, 1)])).toBe(11);
    await relay.events(0, [gap(10)]);
    expect(await lost(rig)).toEqual([[7, true]]);
  });

  test.each([
    ['is not protobuf', raw([0x0a, 0x7f])],
    ['has no JSON form', eventRecord({ occurredAt: new Date('+020000-01-01') })],
    ['is in a record of no known kind', { record: undefined }],
    ["is the dispatcher's to report", eventRecord({ kind: { $case: 'alertClosed', value: anAlert() } })],
  ])('an event that %s is logged as lost, and the link goes on', async (_why, record) => {
    const rig = await start();
    expect(await (await rig.relay()).events(0, [record, ...numbered(1, 1)])).toBe(2);
    expect([await lost(rig), await numbers(rig), (await rig.http('/v1/events')).status]).toEqual([
      [[1, true]],
      [2],
      200,
    ]);
  });

  test('an event of a kind that this build does not know reaches gRPC clients whole', async () => {
    const rig = await start();
    const future = Buffer.from([0xba, 0x06, 0x06, ...Buffer.from('future')]);
    await (await rig.relay()).events(0, [raw(future)]);
    const page = await new Promise<Buffer>((resolve) => {
      const request = Buffer.from(ListEventsRequest.encode(ListEventsRequest.create()).finish());
      const asIs = (bytes) => bytes;
      rig.grpc.makeUnaryRequest('/monp.gateway.v1.ControlRoomService/ListEvents', asIs, asIs, request, (_, bytes) =>
        resolve(bytes),
      );
    });
    expect(page.includes(future)).toBe(true);
    expect((await rig.http('/v1/events')).body.events[1]).toMatchObject({ relayId: 'north' });
  });

  test('the relay ID comes from the link, at any depth, and the cursor and log time from the dispatcher', async () => {
    const rig = await start();
    const relay = await rig.relay();
    const call = aCall({ relayId: 'south' });
    const kind = { $case: 'callEnded', value: { call, cause: 'CAUSE_SILENCE' } };
    await relay.events(0, [eventRecord({ relayId: 'south', cursor: 'mine', loggedAt: new Date(5), kind })]);
    await relay.picture([change(call)]);
    const { events } = (await rig.http('/v1/events?kinds=call_ended')).body;
    expect(events).toMatchObject([
      { relayId: 'north', cursor: expect.stringMatching(/^\d+-\d+$/), callEnded: { call: { relayId: 'north' } } },
    ]);
    expect(Date.parse(events[0].loggedAt)).toBe(Number.parseInt(events[0].cursor, 10));
    expect(await rig.list('calls')).toMatchObject([{ relayId: 'north' }]);
  });

  test('a picture entry that cannot be read is skipped, and its neighbours are kept', async () => {
    const rig = await start();
    const undatable = change(aCall({ startedAt: new Date('+020000-01-01') }));
    await (await rig.relay()).picture([{ notice: undefined, version: 0 }, undatable, change(anAlert())]);
    expect([await rig.list('calls'), (await rig.list('alerts')).length]).toEqual([[], 1]);
  });
});

describe('links', () => {
  test.each([
    [{ relayId: 'a:b' }, 'hello.relay_id'],
    [{ epoch: 'short' }, 'hello.epoch'],
    [{ heartbeat: undefined }, 'hello.heartbeat'],
  ])('a hello with %o is refused by field', async (hello, field) => {
    const rig = await start();
    await expect(rig.relay(hello)).rejects.toMatchObject({
      code: status.INVALID_ARGUMENT,
      message: expect.stringContaining(field),
    });
    expect(await rig.list('relays')).toEqual([]);
  });

  test('a link must begin with hello, and has only one', async () => {
    const rig = await start();
    await expect(rig.dial().mark()).rejects.toThrow('must begin with hello');
    await expect((await rig.relay()).hello()).rejects.toThrow('only one hello');
  });

  test('links and relays past their limits are refused, but a known relay still gets in', async () => {
    const rig = await start({ relays: 1, linksPerReplica: 2 });
    await rig.relay();
    await expect(rig.relay({ relayId: 'south' })).rejects.toThrow('already knows 1 relays');
    await expect.poll(async () => (await rig.http('/metrics')).body).toContain('monp_dispatcher_links 1');
    await rig.relay();
    await expect(rig.relay()).rejects.toMatchObject({ code: status.RESOURCE_EXHAUSTED });
  });

  test('the dispatcher sends heartbeats', async () => {
    const relay = await (await start({ heartbeatMs: 10 })).relay();
    await expect.poll(() => relay.heartbeatsHeard).toBeGreaterThan(2);
  });

  test.each([
    ['is not deflate', Buffer.of(0xff), 'packet: cannot be read: invalid block type'],
    ['holds another', deflateRawSync(Buffer.from('0a024a00', 'hex')), 'packet: holds another packet'],
  ])('a packet that %s ends the link', async (_, deflated, details) => {
    const relay = await (await start()).relay();
    relay.send({ $case: 'packet', value: { deflated, continues: false } });
    expect(await relay.ended).toMatchObject({ code: status.INVALID_ARGUMENT, details });
  });

  test('a period of heartbeats that is out of range is refused', async () => {
    await expect((await start()).relay({ heartbeatMs: 1 })).rejects.toThrow('heartbeat_ms: expected 500 to 300000');
  });

  test('a silent stream is dropped', async () => {
    const rig = await start({ silenceMs: 50 });
    expect(await rig.dial().ended).toMatchObject({ code: status.UNAVAILABLE, details: 'the link fell silent' });
  });

  test('going down and coming up are logged once each, and going down is urgent', async () => {
    const rig = await start();
    await start();
    await rig.drop(await rig.relay());
    await rig.relay();
    const events = (await rig.events()).map(({ kind, urgent }) => [kind.$case, kind.value.online, urgent]);
    expect(events).toEqual([
      ['relayUp', true, false],
      ['relayDown', false, true],
      ['relayUp', true, false],
    ]);
  });

  test('a new link replaces the old without a down or an up, and the old can write no more', async () => {
    const [first, second] = [await start(), await start()];
    const old = await first.relay();
    await (await second.relay()).picture([change(anAlert())], true);
    await expect(old.picture([change(anAlert(), 9, true)])).rejects.toThrow('another link has taken over');
    await first.dispatcher.close();
    expect(await second.kinds()).toEqual(['relayUp', 'alarmOpened']);
    expect(await second.list('alerts')).toMatchObject([{ stale: false }]);
  });

  test('a lease that nobody renews is swept once, however many replicas see it', async () => {
    // The holder never notices the silence, as if it had been killed.
    const holder = await start();
    const relay = await holder.relay();
    await Promise.all([start({ silenceMs: 50 }), start({ silenceMs: 50 })]);
    await expect.poll(() => holder.kinds()).toContain('relayDown');
    await expect(relay.mark()).rejects.toMatchObject({ code: status.UNAVAILABLE });
    expect(await holder.kinds()).toEqual(['relayUp', 'relayDown']);
  });

  test('a change of health is a notice, and a heartbeat without one is not', async () => {
    const rig = await start();
    const relay = await rig.relay();
    const subscriber = await rig.subscribe({ picture: true });
    relay.heartbeat({ uptimeMs: 2000 });
    relay.heartbeat({ health: { onAir: true, degraded: true, backlog: 4 } });
    await expect.poll(() => subscriber.notices.map(({ entry }) => entry.value.health.backlog)).toEqual([0, 4]);
    expect(await rig.kinds()).toEqual(['relayUp']);
  });
});

describe('when Redis forgets', () => {
  test('after a wipe the next heartbeat ends the link, and the relay is told to start over', async () => {
    const rig = await start();
    const relay = await rig.relay();
    await relay.events(0, numbered(0, 2));
    await redis.client.flushall();
    relay.heartbeat();
    expect((await relay.ended).code).toBe(status.UNAVAILABLE);
    expect(await (await rig.relay()).events(2, numbered(2, 1))).toBe(0);
  });

  test('after losing only its last write, as in a failover, the link is ended too', async () => {
    const rig = await start();
    const relay = await rig.relay();
    const keys = await redis.client.keys('*');
    const dumps = await Promise.all(keys.map((key) => redis.client.dumpBuffer(key)));
    await relay.picture([change(anAlert())]);
    const rollback = redis.client.multi().flushall();
    for (const [index, key] of keys.entries()) rollback.restore(key, 0, dumps[index]);
    await rollback.exec();
    relay.heartbeat();
    expect((await relay.ended).details).toContain('no longer holds what this link sent');
  });

  test('a full Redis acknowledges nothing and keeps no part of the batch', async () => {
    const rig = await start();
    const relay = await rig.relay();
    await redis.client.config('SET', 'maxmemory', '1');
    const refused = await relay.events(0, [alertEvent('alertLapsed')]).catch((error) => error);
    await redis.client.config('SET', 'maxmemory', '0');
    expect(refused).toMatchObject({ code: status.UNAVAILABLE, message: expect.stringContaining('OOM') });
    expect([await (await rig.relay()).mark(), await rig.list('alerts')]).toEqual([0, []]);
  });
});
