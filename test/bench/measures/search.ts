/** The first page of a search over HTTP, in a log that was filled beforehand. */
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { Call } from '../../../libs/api/monp/gateway/v1/picture.js';
import { createLogger } from '../../../libs/logging/logger.js';
import { redisTarget } from '../../../libs/redis/target.js';
import { writeBytes } from '../../../services/dispatcher/store/records.js';
import { RedisStore } from '../../../services/dispatcher/store/redis-store.js';
import { CHANGES_CHANNEL } from '../../../services/dispatcher/store/transaction.js';
import { relayId } from '../rig/linked-relay.js';
import { progress, until } from '../rig/load.js';
import { CENTRE, groupOf, radioId } from '../rig/places.js';
import { metric, type Rig } from '../rig/rig.js';
import { figure, type Measure } from './measure.js';

const EVENTS = 1_000_000;
const EVENTS_PER_COMMIT = 500;
const REPEATS = 9;
const SEARCHES = {
  latest: 'newestFirst=true',
  radio: `userIds=${radioId(77)}`,
  unknownRadio: 'userIds=sip:nobody@example.org&newestFirst=true',
  groupAtRelay: `groupIds=${groupOf(7).id}&relayIds=${relayId(3)}&newestFirst=true`,
  oneHour: 'since=1970-01-02T00:00:00Z&until=1970-01-02T01:00:00Z&newestFirst=true',
  timeline: 'callIds=call-12345',
  urgent: 'urgentOnly=true&newestFirst=true',
};

interface Times {
  indexedMs: number;
  /** The median of each kind of search. */
  searches: Record<string, number>;
}

function eventNumber(number: number): Buffer {
  const [place, userId] = [
    { relayId: relayId(number % 47), groupId: groupOf(number % 200).id },
    radioId(number % 9973),
  ];
  const kind = {
    $case: 'callStarted',
    value: Call.create({ id: `call-${number >> 2}`, ...place, startedBy: userId }),
  } as const;
  const event = { ...place, userId, occurredAt: new Date(number * 1000), urgent: number % 5000 === 0, kind };
  return writeBytes(Event.encode({ ...Event.create(), ...event }).finish());
}

async function fillLog(size: number): Promise<void> {
  const store = new RedisStore(
    redisTarget.parse(`redis://127.0.0.1:${CENTRE.redisPort}`),
    createLogger('bench', 'silent'),
  );
  store.listen(CHANGES_CHANNEL, () => {});
  await store.open();
  for (let first = 0; first < size; first += EVENTS_PER_COMMIT) {
    const append = Array.from({ length: EVENTS_PER_COMMIT }, (_, index) => eventNumber(first + index));
    await store.commit({ expect: [], write: [], publish: [], append });
  }
  store.close();
}

async function timeSearch(query: string): Promise<number> {
  const startedAt = performance.now();
  const response = await fetch(`http://${CENTRE.http}/v1/events?${query}`);
  const { events, more }: { events: unknown[]; more: boolean } = await response.json();
  if (!response.ok || (more && events.length < 100)) throw new Error(`The search ${query} gave no whole page.`);
  return performance.now() - startedAt;
}

async function timeSearches(rig: Rig, size: number): Promise<Times> {
  await rig.redis(CENTRE);
  await fillLog(size);
  progress('indexing');
  const startedAt = performance.now();
  await rig.dispatcher();
  await until('the log is indexed', async () => (await metric(CENTRE, 'monp_dispatcher_events_indexed')) === size, 200);
  const times: Times = { indexedMs: performance.now() - startedAt, searches: {} };
  for (const [name, query] of Object.entries(SEARCHES)) {
    const samples: number[] = [];
    while (samples.length < REPEATS) samples.push(await timeSearch(query));
    times.searches[name] = samples.sort((a, b) => a - b)[REPEATS >> 1]!;
  }
  return times;
}

export const search: Measure = async (stage) => {
  const tenth = await stage(`${figure(EVENTS / 10)} events`, (rig) => timeSearches(rig, EVENTS / 10));
  const whole = await stage(`${figure(EVENTS)} events`, (rig) => timeSearches(rig, EVENTS));
  const slowest = ({ searches }: Times): number => Math.max(...Object.values(searches));
  return [
    {
      measure: `The slowest of seven searches among ${figure(EVENTS)} events`,
      product: `${figure(slowest(whole))} ms, once indexed, which took ${figure(whole.indexedMs / 1000)} s`,
      baseline: `a tenth: ${figure(slowest(tenth))} ms`,
      target: 'under 200 ms',
      met: slowest(whole) < 200,
      figures: { whole, tenth },
    },
  ];
};
