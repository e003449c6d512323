/** One relay with a call on each of very many groups, and ten radios in each call. */
import { encode } from '../../../libs/monp/encode.js';
import { atRate, progress, until } from '../rig/load.js';
import { groupsUpTo, radioId, SCENE } from '../rig/places.js';
import { announcement, Radios } from '../rig/radios.js';
import { metric, type Rig } from '../rig/rig.js';
import { figure, type Measure } from './measure.js';

const GROUPS = 1000;
const RADIOS_PER_GROUP = 10;
/** The same at both sizes. */
const RATE = 2000;
const DATAGRAMS = 10 * RATE;

async function hold(rig: Rig, size: number): Promise<{ costUs: number; peakMb: number; restartMs: number }> {
  const groups = groupsUpTo(size);
  const { relay } = await rig.gateway(groups);
  const radios = rig.keep(await new Radios().open());
  const datagrams = groups.map((group) => encode(announcement(group), 'standard'));
  const announce = (number: number): void =>
    radios.send(number, datagrams[number % size]!, groups[number % size]!.address);
  const holdsAll = async (): Promise<boolean> => (await metric(SCENE, 'monp_relay_voice_calls')) === size;

  await atRate(RATE / 10, size, announce);
  await atRate(RATE, size * RADIOS_PER_GROUP, (radio) => {
    const { id: groupId, address } = groups[radio % size]!;
    const accept = { callId: 1, callType: 'BASIC_GROUP_CALL', groupId, sendingUserId: radioId(radio) } as const;
    radios.send(radio, { type: 'GROUP_CALL_ACCEPT', ...accept }, address);
  });
  await until('every call is live', holdsAll, 200);
  await atRate(RATE, DATAGRAMS / 2, announce);
  const before = relay.cpuMs;
  await atRate(RATE, DATAGRAMS, announce);
  const [costUs, peakMb] = [((relay.cpuMs - before) * 1000) / DATAGRAMS, relay.residentMb('peak')];

  progress('killing the relay, and starting it again');
  await relay.stop('SIGKILL');
  const killedAt = performance.now();
  await rig.relay(groups);
  const restartMs = performance.now() - killedAt;
  if (!(await holdsAll())) throw new Error('The relay went on air without its calls.');
  return { costUs, peakMb, restartMs };
}

export const largeScene: Measure = async (stage) => {
  const tenth = await stage(`${GROUPS / 10} groups`, (rig) => hold(rig, GROUPS / 10));
  const whole = await stage(`${GROUPS} groups`, (rig) => hold(rig, GROUPS));
  const inWords = ({ peakMb, costUs }: typeof whole): string => `${figure(peakMb)} MB; ${figure(costUs)} µs a datagram`;
  return [
    {
      measure: `A relay with ${figure(GROUPS)} live groups and ${figure(GROUPS * RADIOS_PER_GROUP)} radios`,
      product: inWords(whole),
      baseline: `a tenth: ${inWords(tenth)}`,
      target: 'under 256 MB; cost within 1.3x',
      met: whole.peakMb < 256 && whole.costUs <= 1.3 * tenth.costUs,
      figures: { whole, tenth },
    },
    {
      measure: 'Restart to on air with that state',
      product: `${figure(whole.restartMs / 1000)} s`,
      baseline: '',
      target: 'under 2 s',
      met: whole.restartMs < 2000,
      figures: { restartMs: whole.restartMs },
    },
  ];
};
