/** Times the first page of searches among a million events, over HTTP. */
import { expect, test, vi } from 'vitest';
import { Event } from '../../libs/api/monp/gateway/v1/events.js';
import { redisTarget } from '../../libs/redis/target.js';
import { writeBytes } from '../../services/dispatcher/store/records.js';
import { RedisStore } from '../../services/dispatcher/store/redis-store.js';
import { range, silentLog, startRig, useRedis } from '../support/dispatcher-rig.js';
import { aCall } from '../support/scripted-relay.js';

const EVENTS = 1_000_000;
const SEARCHES = [
  'newestFirst=true',
  'userIds=sip:radio-77@example.org',
  'userIds=sip:nobody@example.org&newestFirst=true',
  'groupIds=sip:group-7@example.org&relayIds=relay-3&newestFirst=true',
  'since=1970-01-06T00:00:00Z&until=1970-01-06T01:00:00Z&newestFirst=true',
  'callIds=call-123456',
  'urgentOnly=true&newestFirst=true',
];
const redis = useRedis();

function eventNumber(number: number) {
  const [relayId, groupId] = [`relay-${number % 47}`, `sip:group-${number % 200}@example.org`];
  const userId = `sip:radio-${number % 9973}@example.org`;
  const kind = {
    $case: 'callStarted',
    value: aCall({ id: `call-${number >> 2}`, relayId, groupId, startedBy: userId }),
  };
  const event = { relayId, groupId, userId, occurredAt: new Date(number * 1000), urgent: number % 5000 === 0, kind };
  return writeBytes(Event.encode({ ...Event.create(), ...event }).finish());
}

test('searching a million events', async () => {
  const store = new RedisStore(redisTarget.parse(redis.server.url), silentLog);
  store.listen('bench', () => {});
  await store.open();
  for (let first = 0; first < EVENTS; first += 500) {
    await store.commit({ expect: [], write: [], publish: [], append: range(first, first + 499).map(eventNumber) });
  }
  store.close();

  const startedAt = performance.now();
  const rig = await startRig(redis.server.url, { upkeepMs: 1000 });
  const isIndexed = async () => (await rig.http('/metrics')).body.includes(`events_indexed ${EVENTS}`);
  await vi.waitUntil(isIndexed, { timeout: 600_000, interval: 500 });
  process.stdout.write(`indexed in ${Math.round(performance.now() - startedAt)} ms\n`);

  for (const query of SEARCHES) {
    const times = [];
    const cpuBefore = process.cpuUsage();
    let page = { body: { events: [], more: true } };
    while (times.length < 9) {
      const before = performance.now();
      page = await rig.http(`/v1/events?${query}`);
      times.push(Math.round(performance.now() - before));
    }
    expect(page.body.events.length === 100 || !page.body.more).toBe(true);
    times.sort((a, b) => a - b);
    const { user, system } = process.cpuUsage(cpuBefore);
    const cpu = Math.round((user + system) / times.length / 1000);
    process.stdout.write(`${query}: median ${times[4]} ms, worst ${times[8]} ms, CPU ${cpu} ms\n`);
  }
});
