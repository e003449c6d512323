import { status } from '@grpc/grpc-js';
import { describe, expect, test } from 'vitest';
import { range, startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import {
  aCall,
  alertEvent,
  anAlert,
  change,
  GROUP,
  gap,
  numbered,
  USER,
} from '../../../test/support/scripted-relay.js';

const redis = useRedis();
const start = (limits?, config?) => startRig(redis.server.url, limits, config);
const bulky = aCall({ groupName: 'x'.repeat(10_000) });

describe('subscribing', () => {
  test.each(['Redis', 'memory'])(
    'no cursor starts with the next event, "0" with the oldest, a cursor after itself (%s)',
    async (where) => {
      const rig = await startRig(where === 'Redis' ? redis.server.url : undefined);
      const relay = await rig.relay();
      await relay.events(0, numbered(0, 2));
      const [{ cursor }] = await rig.events('call_started');
      const subscribers = await Promise.all(['', '0', cursor].map((after) => rig.subscribe({ after })));
      await relay.events(2, numbered(2, 1));
      await expect.poll(() => subscribers.map(({ numbers }) => numbers)).toEqual([[3], [1, 2, 3], [2, 3]]);
    },
  );

  test('subscribers that catch up on another replica while events pour in see each once, in order', async () => {
    const [rig, other] = [await start(), await start()];
    const relay = await rig.relay();
    await relay.events(0, numbered(0, 1500));
    const joining = [];
    for (let mark = 1500; mark < 2100; mark = await relay.events(mark, numbered(mark, 5))) {
      if (mark % 200 === 0) joining.push(other.subscribe({ after: '0' }));
    }
    for (const subscriber of await Promise.all(joining)) {
      await expect.poll(() => subscriber.numbers.at(-1)).toBe(2100);
      expect(subscriber.numbers).toEqual(range(1, 2100));
    }
  });

  test('checkpoints move past events that the filter leaves out', async () => {
    const rig = await start({ checkpointMs: 20 });
    const subscriber = await rig.subscribe({ filter: { urgentOnly: true } });
    await (await rig.relay()).events(0, numbered(0, 3));
    const { next } = await rig.page();
    await expect.poll(() => subscriber.checkpoints.at(-1)).toBe(next);
    expect(subscriber.events).toEqual([]);
  });

  test('the whole picture comes before the first checkpoint, then its changes, filtered by relay and group only', async () => {
    const rig = await start();
    const [north, south] = [await rig.relay(), await rig.relay({ relayId: 'south' })];
    await north.picture([change(anAlert()), change(aCall({ groupId: 'sip:other' }))], true);
    const filter = { relayIds: ['north'], groupIds: [GROUP], userIds: ['nobody'] };
    const [subscriber, plain] = [await rig.subscribe({ picture: true, filter }), await rig.subscribe()];
    const seen = () => subscriber.notices.map(({ entry, removed }) => (removed ? '-' : '+') + entry.$case);
    expect(seen()).toEqual(['+relay', '+alert', '+alarm']);
    await south.picture([change(aCall())]);
    await north.picture([change(anAlert(), 1, true)]);
    await expect.poll(seen).toEqual(['+relay', '+alert', '+alarm', '-alert', '+alarm']);
    expect(plain.notices).toEqual([]);
  });

  test('a subscriber that stops reading is cut off, holds nobody up, and resumes without a gap', async () => {
    const rig = await start({ subscriberBacklog: 50 });
    const relay = await rig.relay();
    const [slow, brisk] = [await rig.subscribe(), await rig.subscribe()];
    slow.stream.pause();
    let mark = 0;
    while ((await rig.http('/metrics')).body.includes('reason="LIMIT_REACHED"} 0')) {
      mark = await relay.events(mark, numbered(mark, 40, bulky));
      await expect.poll(() => brisk.events.length).toBe(mark);
    }
    slow.stream.resume();
    expect(await slow.ended).toMatchObject({
      code: status.RESOURCE_EXHAUSTED,
      details: expect.stringContaining('50 items behind'),
    });
    slow.stream.pause();
    const resumed = await rig.subscribe({ after: slow.events.at(-1).cursor });
    await expect.poll(() => [...slow.numbers, ...resumed.numbers]).toEqual(range(1, mark));
  });

  test('a notice overtakes the history that a subscriber is still reading', async () => {
    const rig = await start();
    const relay = await rig.relay();
    await relay.events(0, numbered(0, 300, bulky));
    const witness = await rig.subscribe({ picture: true });
    const subscriber = await rig.subscribe({ after: '0', picture: true });
    subscriber.stream.pause();
    await relay.picture([change(anAlert())]);
    await expect.poll(() => witness.notices.length).toBe(3);
    const eventsBefore = new Promise((resolve) =>
      subscriber.stream.on('data', ({ item }) => item.$case === 'notice' && resolve(subscriber.events.length)),
    );
    subscriber.stream.resume();
    expect(await eventsBefore).toBeLessThan(300);
  });

  test("only so many may subscribe, and a leaver's place is freed", async () => {
    const rig = await start({ subscribersPerReplica: 1 });
    const first = await rig.subscribe();
    expect((await (await rig.subscribe()).ended).code).toBe(status.RESOURCE_EXHAUSTED);
    first.stream.cancel();
    await expect.poll(async () => (await rig.http('/metrics')).body).toContain('monp_dispatcher_subscribers 0');
    expect((await rig.subscribe()).checkpoints).toHaveLength(1);
  });
});

describe('reading the log', () => {
  test('pages join up, and the last one stays put', async () => {
    const rig = await start();
    await (await rig.relay()).events(0, numbered(0, 149));
    const first = await rig.page();
    const second = await rig.page({ after: first.next, limit: 50 });
    expect([first.events.length, first.more, second.events[0].userId, second.more]).toEqual([100, true, '100', false]);
    expect(await rig.page({ after: second.next })).toEqual({ events: [], next: second.next, more: false });
    const filtered = await rig.page({ limit: 1, filter: { userIds: ['120', '121'] } });
    expect(filtered).toMatchObject({ events: [{ userId: '120' }], next: filtered.events[0].cursor, more: true });
  });

  test('a page of large events stays within what a gRPC client accepts', async () => {
    const rig = await start();
    const relay = await rig.relay();
    for (const after of [0, 250]) await relay.events(after, numbered(after, 250, bulky));
    const page = await rig.page({ limit: 1000 });
    expect([page.more, page.next]).toEqual([true, page.events.at(-1).cursor]);
  });

  test('every field of a filter must match, and events of no group pass the group filter', async () => {
    const rig = await start();
    await rig.relay({ relayId: 'south' });
    await (await rig.relay()).events(0, [...numbered(0, 1), alertEvent('alertRaised'), gap(1)]);
    const kinds = async (filter) => (await rig.page({ filter })).events.map(({ kind }) => kind.$case);
    expect(await kinds({ relayIds: ['south'] })).toEqual(['relayUp']);
    expect(await kinds({ groupIds: ['sip:other'], urgentOnly: true })).toEqual(['eventsLost']);
    expect(await kinds({ userIds: [USER] })).toEqual(['alarmOpened', 'alertRaised']);
    expect(await kinds({ kinds: ['call_started', 'eventsLost'] })).toEqual(['callStarted', 'eventsLost']);
  });

  test.each([
    [{ after: 'yesterday' }, status.INVALID_ARGUMENT],
    [{ after: `${'9'.repeat(30)}-0` }, status.INVALID_ARGUMENT],
    [{ after: `${'9'.repeat(14)}-0` }, status.OUT_OF_RANGE],
    [{ filter: { kinds: ['alert_rased'] } }, status.INVALID_ARGUMENT],
  ])('%j is refused by both the list and the stream', async (request, code) => {
    const rig = await start();
    await expect(rig.page(request)).rejects.toMatchObject({ code });
    expect((await (await rig.subscribe(request)).ended).code).toBe(code);
  });

  test('a cursor expires exactly when an event after it has been dropped', async () => {
    const keeper = await start();
    await (await keeper.relay()).events(0, numbered(0, 4));
    const cursors = (await keeper.events('call_started')).map(({ cursor }) => cursor);
    const rig = await start({}, { retention: { events: 2 } });
    expect((await rig.page()).events.map(({ userId }) => userId)).toEqual(['3', '4']);
    expect((await rig.page({ after: cursors[1] })).events).toHaveLength(2);
    expect(await rig.http(`/v1/events/stream?after=${cursors[0]}`)).toMatchObject({
      status: 410,
      body: { reason: 'REFUSAL_REASON_CURSOR_EXPIRED' },
    });
  });
});
