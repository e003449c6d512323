/** How soon a radio is answered, and how soon the control room hears. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Carrier, viaForwarder, viaGateway } from '../rig/control-room.js';
import { Latencies, type Spread } from '../rig/latencies.js';
import { atRate, progress, untilSettled } from '../rig/load.js';
import { groupOf, numberOfRadio, SCENE } from '../rig/places.js';
import { Radios } from '../rig/radios.js';
import type { Rig } from '../rig/rig.js';
import { type Measure, type Row, spreadInWords } from './measure.js';

export const RATE = 500;
const WARM_UP = 2 * RATE;
const COUNT = WARM_UP + 10 * RATE;
const CALLERS = 2000;
const GROUP = groupOf(0);

/** The default is 32 at once. */
const MANY_PRIVATE_CALLS = { privateCalls: { max: 500 } };

export async function startAnswerer(rig: Rig, ...args: string[]): Promise<void> {
  await rig.redis(SCENE);
  await rig.baseline('answerer', ...args);
}

/** Node takes some ten thousand steps to compile what it runs most. No alert is left raised. */
export async function warmUp(radios: Radios): Promise<void> {
  await atRate(3 * RATE, 30 * RATE, (step) => radios.toggleAlert(step, RATE, GROUP));
  await sleep(2000);
}

/** Every alert is a new radio's, and stays raised. */
async function timeAlerts(rig: Rig, start: Carrier): Promise<{ ack: Spread; event: Spread }> {
  const [ack, event] = [new Latencies(COUNT, WARM_UP), new Latencies(COUNT, WARM_UP)];
  let isWarm = false;
  await start(rig, (userId) => isWarm && event.answered(numberOfRadio(userId)));
  const radios = rig.keep(await new Radios().open([GROUP]));
  await warmUp(radios);
  isWarm = true;
  radios.onMessage = (message) => {
    if (message.type === 'GROUP_EMERGENCY_ALERT_ACK') ack.answered(numberOfRadio(message.originatingUserId));
  };
  await atRate(RATE, COUNT, (radio) => {
    ack.sent(radio);
    event.sent(radio);
    radios.alert(radio, GROUP);
  });
  await untilSettled(() => ack.answers + event.answers);
  return { ack: ack.spread(), event: event.spread() };
}

/** Each call is acknowledged and released as soon as it is accepted. The rate rises in steps, as a warm-up. */
async function timeCalls(rig: Rig): Promise<Spread> {
  const radios = rig.keep(await new Radios().open());
  let firstId = 0;
  const run = async (rate: number, count: number): Promise<Spread> => {
    const accept = new Latencies(count, 2 * rate);
    radios.onMessage = (message) => {
      if (message.type !== 'PRIVATE_CALL_ACCEPT') return;
      const { callId } = message;
      accept.answered(callId - firstId);
      radios.signal(callId % CALLERS, callId, 'PRIVATE_CALL_ACCEPT_ACK');
      radios.signal(callId % CALLERS, callId, 'PRIVATE_CALL_RELEASE');
    };
    await atRate(rate, count, (number) => {
      accept.sent(number);
      radios.call((firstId + number) % CALLERS, firstId + number);
    });
    await untilSettled(() => accept.answers);
    firstId += count;
    progress(`${rate} a second: ${spreadInWords(accept.spread())}`);
    return accept.spread();
  };
  for (const rate of [0.2 * RATE, 0.4 * RATE, 0.7 * RATE]) await run(rate, 6 * rate);
  return run(RATE, COUNT);
}

function rowOf(measure: string, product: Spread, baseline: Spread, name: string, limitMs: number): Row {
  return {
    measure,
    product: spreadInWords(product),
    baseline: `${name}: ${spreadInWords(baseline)}`,
    target: `median within 2x; p99 under ${limitMs} ms`,
    met: product.median <= 2 * baseline.median && product.p99 < limitMs,
    figures: { product, baseline },
  };
}

export const alerts: Measure = async (stage) => {
  const answerer = await stage('bare loop', (rig) => timeAlerts(rig, () => startAnswerer(rig)));
  const forwarder = await stage('bare forwarder', (rig) => timeAlerts(rig, viaForwarder));
  const product = await stage('gateway', (rig) => timeAlerts(rig, viaGateway));
  const alone = await stage('relay alone', (rig) =>
    timeAlerts(rig, async () => void (await rig.redis(SCENE).then(() => rig.relay([GROUP])))),
  );
  return [
    rowOf(`ALERT to ACK, ${RATE} a second`, product.ack, answerer.ack, 'bare loop', 5),
    rowOf('The same, with no dispatcher to share the cores', alone.ack, answerer.ack, 'bare loop', 5),
    rowOf('ALERT to subscriber, at that load', product.event, forwarder.event, 'bare forwarder', 15),
  ];
};

export const calls: Measure = async (stage) => {
  const baseline = await stage('bare loop', (rig) => startAnswerer(rig).then(() => timeCalls(rig)));
  const product = await stage('gateway, with privateCalls.max raised to 500', (rig) =>
    rig.gateway([GROUP], MANY_PRIVATE_CALLS).then(() => timeCalls(rig)),
  );
  return [rowOf(`SETUP REQUEST to ACCEPT, ${RATE} a second`, product, baseline, 'bare loop', 5)];
};
