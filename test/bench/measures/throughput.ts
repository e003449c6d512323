/** The highest rates at which nothing is lost and nothing piles up. */
import { setTimeout as sleep } from 'node:timers/promises';
import { encode } from '../../../libs/monp/encode.js';
import { type Carrier, viaForwarder, viaGateway } from '../rig/control-room.js';
import { atRate, type Capacity, findCapacity, untilSettled } from '../rig/load.js';
import { groupsUpTo, SCENE } from '../rig/places.js';
import { announcement, Radios } from '../rig/radios.js';
import { metric, type Rig } from '../rig/rig.js';
import { TRAFFIC, type Traffic } from '../rig/traffic.js';
import { capacityInWords, type Measure, type Row } from './measure.js';

const TRIAL_SECONDS = 3;
/** A trial passes if everything has arrived this long after the last send. */
const GRACE_MS = 150;
const GROUPS = groupsUpTo(20);

function capacityOf(first: number, send: () => void, arrived: () => number | Promise<number>): Promise<Capacity> {
  return findCapacity(first, async (asked) => {
    const [before, count] = [await arrived(), asked * TRIAL_SECONDS];
    const rate = await atRate(asked, count, send);
    const endedAt = performance.now();
    await sleep(GRACE_MS);
    // A process that is behind answers late, and counts on meanwhile.
    const keptUp = (await arrived()) - before >= count && performance.now() - endedAt < 2 * GRACE_MS;
    if (!keptUp) await untilSettled(arrived);
    return { rate, keptUp };
  });
}

async function absorbAnnouncements(rig: Rig): Promise<Capacity> {
  const radios = rig.keep(await new Radios().open());
  const datagrams = GROUPS.map((group) => ({ bytes: encode(announcement(group), 'standard'), to: group.address }));
  let sent = 0;
  const send = (): void => {
    const { bytes, to } = datagrams[sent % datagrams.length]!;
    radios.send(sent++, bytes, to);
  };
  return capacityOf(8000, send, () => metric(SCENE, 'monp_relay_datagrams_received_total'));
}

async function carryEvents(rig: Rig, start: Carrier, { send }: Traffic): Promise<Capacity> {
  let [sent, arrived] = [0, 0];
  await start(rig, () => arrived++);
  const radios = rig.keep(await new Radios().open());
  return capacityOf(
    1000,
    () => send(radios, sent++),
    () => arrived,
  );
}

export const announcements: Measure = async (stage) => {
  const baseline = await stage('bare receive loop', (rig) =>
    rig.baseline('receiver', String(GROUPS.length)).then(() => absorbAnnouncements(rig)),
  );
  const product = await stage('gateway, with limits.datagramsPerSecond raised to 1,000,000', (rig) =>
    rig.gateway(GROUPS, { limits: { datagramsPerSecond: 1_000_000 } }).then(() => absorbAnnouncements(rig)),
  );
  return [
    {
      measure: 'Periodic announcements absorbed',
      product: capacityInWords(product),
      baseline: `bare receive loop: ${capacityInWords(baseline)}`,
      target: 'half its rate',
      met: product.rate >= baseline.rate / 2,
      figures: { product, baseline },
    },
  ];
};

export const events: Measure = async (stage) => {
  const rows: Row[] = [];
  for (const traffic of TRAFFIC) {
    const baseline = await stage(`bare forwarder, ${traffic.name}`, (rig) => carryEvents(rig, viaForwarder, traffic));
    const product = await stage(`gateway, ${traffic.name}`, (rig) => carryEvents(rig, viaGateway, traffic));
    rows.push({
      measure: `Sustained from air to subscriber: ${traffic.name}`,
      product: capacityInWords(product),
      baseline: `bare forwarder: ${capacityInWords(baseline)}`,
      target: 'half its rate, and 3,000 a second',
      met: product.rate >= Math.max(baseline.rate / 2, 3000),
      figures: { product, baseline },
    });
  }
  return rows;
};
