/** How late TFP4 is, as a radio sees it: from its SETUP REQUEST to the repeat of an ACCEPT that it left unanswered. */
import { TIMERS } from '../../../libs/calls/timers.js';
import { Latencies, type Spread } from '../rig/latencies.js';
import { atRate, untilSettled } from '../rig/load.js';
import { groupOf } from '../rig/places.js';
import { Radios } from '../rig/radios.js';
import type { Rig } from '../rig/rig.js';
import { RATE, startAnswerer, warmUp } from './answers.js';
import { figure, type Measure, spreadInWords } from './measure.js';

const TFP4_MS = TIMERS.standard.TFP4.default;
/** Fewer than one at a time, so that the process sleeps through each timer. */
const CALLS_PER_SECOND = 22;
const WARM_UP = 2 * CALLS_PER_SECOND;
const COUNT = WARM_UP + 200;
const LOADS = ['idle', 'loaded'] as const;
const GROUP = groupOf(0);

type Lateness = Record<(typeof LOADS)[number], Spread>;

async function timeRepeats(radios: Radios, firstCaller: number): Promise<Spread> {
  const repeats = new Latencies(COUNT, WARM_UP);
  const accepted = new Set<number>();
  radios.onMessage = (message) => {
    if (message.type !== 'PRIVATE_CALL_ACCEPT') return;
    const { callId } = message;
    if (!accepted.has(callId)) return void accepted.add(callId);
    repeats.answered(callId);
    radios.signal(firstCaller + callId, callId, 'PRIVATE_CALL_ACCEPT_ACK');
    radios.signal(firstCaller + callId, callId, 'PRIVATE_CALL_RELEASE');
  };
  await atRate(CALLS_PER_SECOND, COUNT, (callId) => {
    repeats.sent(callId);
    radios.call(firstCaller + callId, callId);
  });
  await untilSettled(() => repeats.answers);
  return repeats.spread(TFP4_MS);
}

async function timeTimers(rig: Rig): Promise<Lateness> {
  const radios = rig.keep(await new Radios().open());
  await warmUp(radios);
  const idle = await timeRepeats(radios, 100_000);
  const alerts = Math.ceil((COUNT / CALLS_PER_SECOND) * RATE);
  const [loaded] = await Promise.all([
    timeRepeats(radios, 200_000),
    atRate(RATE, alerts, (radio) => radios.alert(radio, GROUP)),
  ]);
  return { idle, loaded };
}

export const timers: Measure = async (stage) => {
  const timeBare = (means: string): Promise<Lateness> =>
    stage(means, (rig) => startAnswerer(rig, means).then(() => timeTimers(rig)));
  const [timeout, job] = [await timeBare('setTimeout'), await timeBare('bullmq')];
  const product = await stage('gateway', (rig) => rig.gateway([GROUP]).then(() => timeTimers(rig)));
  return LOADS.map((load) => ({
    measure: `Lateness of a ${TFP4_MS} ms timer, ${load === 'idle' ? load : `beside ${RATE} alerts a second`}`,
    product: spreadInWords(product[load]),
    baseline: `p99 of \`setTimeout\` ${figure(timeout[load].p99)} ms, of a plain job ${figure(job[load].p99)} ms`,
    target: 'p99 within 3 ms of `setTimeout`',
    met: product[load].p99 <= timeout[load].p99 + 3,
    figures: { product: product[load], setTimeout: timeout[load], bullmq: job[load] },
  }));
};
