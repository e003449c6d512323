import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { range, startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { aCall, eventRecord, GROUP, numbered } from '../../../test/support/scripted-relay.js';

const redis = useRedis();
const started = (id, more = {}) =>
  eventRecord({ userId: id, kind: { $case: 'callStarted', value: aCall({ id }) }, ...more });
const indexed = async (rig) =>
  Number(/^monp_dispatcher_events_indexed (\d+)/m.exec((await rig.http('/metrics')).body)[1]);

async function walk(rig, query) {
  const pages = [];
  for (let page = { next: '', more: true }; page.more; pages.push(page.events.map(({ userId }) => userId))) {
    page = (await rig.http(`/v1/events?${query}&after=${page.next}`)).body;
  }
  return pages;
}

describe.each([
  ['Redis', () => redis.server.url, {}],
  ['memory', () => undefined, {}],
  ['Redis, before the index has caught up', () => redis.server.url, { jobIntervalMs: 600_000 }],
])('from %s', (_name, url, limits) => {
  async function start(records) {
    const rig = await startRig(url(), limits);
    await (await rig.relay()).events(0, records);
    if (!limits.jobIntervalMs) await expect.poll(() => indexed(rig)).toBe(records.length + 1);
    return rig;
  }

  test('a search fills its pages, in either order, and gives each event once', async () => {
    const rig = await start(numbered(0, 5000));
    const users = 'limit=2&userIds=1&userIds=4095&userIds=4096&userIds=4097&userIds=5000';
    expect(await walk(rig, users)).toEqual([['1', '4095'], ['4096', '4097'], ['5000']]);
    expect(await walk(rig, `${users}&newestFirst=true`)).toEqual([['5000', '4097'], ['4096', '4095'], ['1']]);
    expect((await walk(rig, 'limit=1000&newestFirst=true')).flat()).toEqual([
      ...range(1, 5000).reverse().map(String),
      '',
    ]);
  });

  test('a time range goes by when it happened, and a timeline follows merges', async () => {
    const merged = (into, from) =>
      eventRecord({
        userId: `${from}>${into}`,
        kind: { $case: 'callMerged', value: { call: aCall({ id: into }), absorbed: aCall({ id: from }) } },
      });
    const rig = await start([
      ...['a', 'b', 'c', 'd'].map((id, index) =>
        started(id, { occurredAt: new Date(1500 - index * 100), urgent: id === 'c' }),
      ),
      merged('b', 'a'),
      merged('c', 'b'),
    ]);
    expect(await walk(rig, 'since=1970-01-01T00:00:01.300Z&until=1970-01-01T00:00:01.500Z')).toEqual([['b', 'c']]);
    expect(await walk(rig, 'callIds=a')).toEqual([['a', 'b', 'c', 'a>b', 'b>c']]);
    expect(await walk(rig, 'urgentOnly=true')).toEqual([['c']]);
    expect((await walk(rig, `groupIds=${GROUP}&groupsOnly=true`)).flat()).toHaveLength(6);
  });
});

test('a page reads a bounded number of events, and the index reaches beyond that', async () => {
  const cold = await startRig(redis.server.url, { eventsReadPerPage: 500, jobIntervalMs: 600_000 });
  await (await cold.relay()).events(0, numbered(0, 1200));
  expect(await walk(cold, 'userIds=1200')).toEqual([[], [], ['1200']]);
  const warm = await startRig(redis.server.url, { eventsReadPerPage: 500 });
  await expect.poll(() => indexed(warm)).toBe(1201);
  expect(await walk(warm, 'userIds=1200')).toEqual([['1200']]);
});

test('the index is trimmed with the log', async () => {
  const rig = await startRig(redis.server.url, {}, { retention: { events: 4500 } });
  const relay = await rig.relay();
  await relay.events(0, numbered(0, 4400));
  await expect.poll(() => indexed(rig)).toBe(4401);
  await relay.events(4400, numbered(4400, 4400));
  await expect.poll(async () => (await walk(rig, 'userIds=4300&userIds=8800')).flat()).toEqual(['8800']);
  await expect.poll(() => indexed(rig)).toBe(8801 - 4096);
});

test('CSV has a byte order mark, keeps text whole, and starts no formula', async () => {
  const rig = await startRig(redis.server.url);
  const formulas = ['=1+1', '+1', '-1', '@SUM(A1)', '\tx', '\rx', '  =1', '\u00a0=1'];
  const plain = ['a "b",\r\nc', 'Zoë-7'];
  await (await rig.relay()).events(
    0,
    [...formulas, ...plain, 'a;=1'].map((text) => started(text)),
  );
  const response = await fetch(`${rig.url}/v1/events.csv?kinds=callStarted`);
  const bytes = Buffer.from(await response.arrayBuffer());
  expect(response.headers.get('content-type')).toBe('text/csv; charset=utf-8');
  expect([...bytes.subarray(0, 3)]).toEqual([0xef, 0xbb, 0xbf]);
  const rows = parse(bytes, { bom: true, columns: true });
  expect(rows.map(({ userId }) => userId)).toEqual([...formulas.map((text) => `'${text}`), ...plain, "a;'=1"]);
  expect(JSON.parse(rows[0].details)).toMatchObject({ id: '=1+1' });
});

test('CSV that is cut short says where to go on, and a bad request gets no CSV', async () => {
  const rig = await startRig(redis.server.url);
  await (await rig.relay()).events(0, numbered(0, 1300));
  const rows = async (query) => parse((await rig.http(`/v1/events.csv?${query}`)).body, { bom: true, columns: true });
  const first = await rows('limit=1201');
  expect([first.length, first.at(-1).kind]).toEqual([1202, 'exportCutShort']);
  expect((await rows(`after=${first.at(-1).cursor}`)).map(({ userId }) => Number(userId))).toEqual(range(1201, 1300));
  for (const query of ['limit=100001', 'since=yesterday', 'kinds=none', 'newestFirst=true&after=x']) {
    expect((await rig.http(`/v1/events.csv?${query}`)).body.reason).toBe('REFUSAL_REASON_INVALID_REQUEST');
  }
});
