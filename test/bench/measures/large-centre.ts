/** One dispatcher with very many links. At both sizes a relay has one event a second, and that ten subscribers. */
import { EventFilter } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { subscribe } from '../rig/control-room.js';
import { LinkedRelay, relayId } from '../rig/linked-relay.js';
import { atRate, until } from '../rig/load.js';
import { CENTRE } from '../rig/places.js';
import type { Rig } from '../rig/rig.js';
import { figure, type Measure } from './measure.js';

const RELAYS = 500;
const RELAYS_PER_SUBSCRIBER = 5;
const FOLLOWED_RELAYS = 50;
const COPIES = FOLLOWED_RELAYS / RELAYS_PER_SUBSCRIBER;
const SECONDS = 10;

interface Cost {
  costUs: number;
  redisCostUs: number;
  peakMb: number;
  redisBytesPerEvent: number;
}

async function serve(rig: Rig, size: number): Promise<Cost> {
  const redis = await rig.redis(CENTRE);
  const dispatcher = await rig.dispatcher();
  const relays: LinkedRelay[] = [];
  for (let number = 0; number < size; number++) relays.push(await rig.keep(new LinkedRelay(number)).open());
  let [sent, delivered] = [0, 0];
  for (let first = 0; first < size; first += RELAYS_PER_SUBSCRIBER) {
    const relayIds = Array.from({ length: FOLLOWED_RELAYS }, (_, index) => relayId((first + index) % size));
    await subscribe(rig, { filter: EventFilter.create({ relayIds }) }, (item) => {
      if (item?.$case === 'event') delivered++;
    });
  }
  const run = async (perSecond: number, count: number): Promise<void> => {
    await atRate(perSecond, count, () => relays[sent++ % size]?.toggleCall());
    await until('every event is delivered', () => delivered === sent * COPIES);
  };
  const usage = async (): Promise<{ ms: number; redisMs: number; bytes: number }> => {
    const info = await redis.info();
    const field = (name: string): number => Number(new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1]);
    const redisMs = 1000 * (field('used_cpu_sys') + field('used_cpu_user'));
    return { ms: dispatcher.cpuMs, redisMs, bytes: field('used_memory') };
  };

  // Both sizes warm up on the same number of events.
  await run(RELAYS, RELAYS * SECONDS);
  const before = await usage();
  await run(size, size * SECONDS);
  const after = await usage();
  const perDelivery = (ms: number): number => (ms * 1000) / (size * SECONDS * COPIES);
  return {
    costUs: perDelivery(after.ms - before.ms),
    redisCostUs: perDelivery(after.redisMs - before.redisMs),
    peakMb: dispatcher.residentMb('peak'),
    redisBytesPerEvent: (after.bytes - before.bytes) / (size * SECONDS),
  };
}

export const largeCentre: Measure = async (stage) => {
  const tenth = await stage(`${RELAYS / 10} relays`, (rig) => serve(rig, RELAYS / 10));
  const whole = await stage(`${RELAYS} relays`, (rig) => serve(rig, RELAYS));
  const inWords = ({ costUs, redisCostUs, peakMb }: Cost): string =>
    `${figure(costUs)} µs a delivered event, and ${figure(redisCostUs)} µs in Redis; ${figure(peakMb)} MB`;
  return [
    {
      measure: `A dispatcher with ${RELAYS} relays and ${RELAYS / RELAYS_PER_SUBSCRIBER} subscribers`,
      product: inWords(whole),
      baseline: `a tenth: ${inWords(tenth)}`,
      target: 'cost within 1.3x',
      met: whole.costUs <= 1.3 * tenth.costUs,
      figures: { whole, tenth },
    },
  ];
};
