import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Event } from '../../libs/api/monp/gateway/v1/events.js';
import { connectRedis, whenReady } from '../../libs/redis/connection.js';
import { redisTarget } from '../../libs/redis/target.js';
import { RedisStore } from '../../libs/site/store/redis-store.js';
import { LIMITS } from '../../services/relay/limits.js';
import { type Service, startGateway } from '../support/gateway.js';
import { ENGINE_7, FIRE_1, rawRadio } from '../support/raw-radio.js';
import { aCall, anAlert } from '../support/scripted-relay.js';
import { silent } from '../support/site-store.js';

const EXCESS = 50_000;
const TOTAL = LIMITS.outboxEvents + EXCESS;
const PAGE = 2000;
const URGENT_EVERY = 1000;

const encoded = (kind: Event['kind'], urgent: boolean) => {
  const event = { ...Event.create(), occurredAt: new Date(), groupId: FIRE_1.id, userId: ENGINE_7, urgent, kind };
  return { urgent, event: Buffer.from(Event.encode(event).finish()) };
};
const peakMemoryOf = ({ process }: Service) =>
  /VmHWM:\s*(.*)/.exec(readFileSync(`/proc/${process.child.pid}/status`, 'utf8'))[1];

test('an outbox past its limit sheds only routine events, and the control room is told how many', async () => {
  const { relay, dispatcher, sceneRedis, centreRedis, port, alerts } = await startGateway();
  await Promise.all([relay.process.stop(), centreRedis.stop()]);
  const client = connectRedis(redisTarget.parse(sceneRedis.url), 'commands', silent);
  onTestFinished(() => client.disconnect());
  await whenReady(client, 20_000);

  // An earlier run's events, written through the relay's own store: over the air they would take far longer.
  const store = new RedisStore(client, 'monp:{relay:north-ridge}', silent);
  const routine = encoded({ $case: 'callStarted', value: aCall() }, false);
  const urgent = encoded({ $case: 'alertCancelled', value: anAlert() }, true);
  const id = 'f'.repeat(16);
  for (let last = PAGE; last <= TOTAL; last += PAGE) {
    const numbers = Array.from({ length: PAGE }, (_, index) => last - PAGE + index + 1);
    const events = numbers.map((number) => ({ number, ...(number % URGENT_EVERY === 0 ? urgent : routine) }));
    await store.commit({
      epoch: { id, ordinal: 1, last },
      serial: last,
      machines: new Map(),
      events,
    });
  }
  await relay.start();
  await expect.poll(() => store.countEvents(id, 'routine')).toBe(LIMITS.outboxEvents - TOTAL / URGENT_EVERY);
  expect(await store.countEvents(id, 'urgent')).toBe(TOTAL / URGENT_EVERY);
  const redisMemory = /used_memory_human:(\S+)/.exec(await client.info('memory'))[1];

  const start = performance.now();
  await centreRedis.start();
  await expect.poll(() => dispatcher.metric('monp_dispatcher_events_lost_total')).toBe(EXCESS);
  const { events } = await dispatcher.get('/v1/events?urgentOnly=true');
  const gaps = events.flatMap(({ eventsLost }) => eventsLost ?? []);
  expect(gaps[0]).toEqual({ count: `${URGENT_EVERY - 1}`, atLeast: false });

  await (await rawRadio(FIRE_1, port)).alert('sip:ladder-3@example.org');
  await expect.poll(alerts).toHaveLength(1);
  expect((await relay.get('/readyz')).backlog).toBeGreaterThan(0);

  await expect.poll(() => relay.get('/readyz'), { timeout: 800_000, interval: 1000 }).toMatchObject({ backlog: 0 });
  const seconds = Math.round((performance.now() - start) / 1000);
  const counts = ['logged', 'lost'].map((name) => dispatcher.metric(`monp_dispatcher_events_${name}_total`));
  const [logged, lost] = await Promise.all(counts);
  console.log(
    JSON.stringify({
      logged,
      lost,
      seconds,
      redisMemory,
      relay: peakMemoryOf(relay),
      dispatcher: peakMemoryOf(dispatcher),
    }),
  );
  expect(lost).toBe(EXCESS);
  expect(logged).toBeGreaterThan(LIMITS.outboxEvents);
});
