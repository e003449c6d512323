/** A relay behind a narrow link with 350 ms each way, as by satellite. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConverseRequest, type ConverseResponse } from '../../../libs/api/monp/gateway/v1/voice.js';
import { FRAME_MS } from '../../../libs/media/frame.js';
import { keepBurst } from '../../support/kept-burst.js';
import { HEADER_OCTETS, type NarrowLink, startNarrowLink } from '../../support/narrow-link.js';
import { connect, subscribe } from '../rig/control-room.js';
import { atRate, progress, until, untilSettled } from '../rig/load.js';
import { CENTRE, GRPC, groupOf, numberOfRadio, SCENE } from '../rig/places.js';
import { announcement, Radios } from '../rig/radios.js';
import { metric, type Rig } from '../rig/rig.js';
import { Talker } from '../rig/talker.js';
import { figure, type Measure, type Row } from './measure.js';

const DELAY_MS = 350;
const GROUP = groupOf(0);
const ALERTS = 50;
const BACKLOG = 10_000;
const UPLOAD_SECONDS = 20;
const ALARM_EVERY_MS = 2300;
const HEARTBEAT_MS = 30_000;
const HEARTBEATS = 4;
const DAY_MS = 86_400_000;
const TALK_SECONDS = 20;
const MOVING = { radios: 1000, everySeconds: 10, rounds: 6, copies: 5 };

/** The link starts cut. */
async function startScene(rig: Rig, kbits: number, relayKeys: object = {}) {
  const [scene] = await Promise.all([rig.redis(SCENE), rig.redis(CENTRE)]);
  const link = rig.keep(
    await startNarrowLink(Number(GRPC.split(':')[1]), { bitsPerSecond: 1000 * kbits, delayMs: DELAY_MS }),
  );
  link.cut();
  await rig.dispatcher();
  await rig.relay([GROUP], { dispatcher: link.address, ...relayKeys });
  const radios = rig.keep(await new Radios().open());

  const raisedAt = new Map<number, number>();
  const seen = { alarmMs: new Map<number, number>(), outages: 0, positions: 0 };
  await subscribe(rig, { picture: true }, (item) => {
    if (item?.$case === 'event' && item.value.kind?.$case === 'relayDown') seen.outages++;
    if (item?.$case === 'notice' && item.value.entry?.$case === 'radio') seen.positions++;
    if (item?.$case !== 'notice' || item.value.entry?.$case !== 'alarm') return;
    const radio = numberOfRadio(item.value.entry.value.userId);
    if (!seen.alarmMs.has(radio)) seen.alarmMs.set(radio, performance.now() - (raisedAt.get(radio) ?? 0));
  });
  return {
    scene,
    link,
    radios,
    seen,
    async connect(): Promise<void> {
      link.restore();
      const isUp = async (name: string): Promise<boolean> => (await metric(SCENE, `monp_relay_${name}_up`)) === 1;
      await until('both streams are up', async () => (await isUp('uplink')) && isUp('voice'), 100);
    },
    alert(): void {
      const radio = raisedAt.size;
      raisedAt.set(radio, performance.now());
      radios.alert(radio, GROUP);
    },
    /** Waits for every alarm, and answers with the longest that one took. */
    async slowestAlarmMs(): Promise<number> {
      await until('every alarm is shown', () => seen.alarmMs.size === raisedAt.size);
      return Math.max(...seen.alarmMs.values());
    },
  };
}

/** Starts counting. Each segment is charged its headers, and a bare acknowledgement, which the proxy does not see. */
function meter({ up, down }: NarrowLink): () => { payload: number; onWire: number; upwards: number } {
  const read = () => ({
    payload: up.octets + down.octets,
    onWire: up.octets + down.octets + 2 * HEADER_OCTETS * (up.segments + down.segments),
    upwards: up.octets + HEADER_OCTETS * (up.segments + down.segments),
  });
  const start = read();
  return () => {
    const { payload, onWire, upwards } = read();
    return { payload: payload - start.payload, onWire: onWire - start.onWire, upwards: upwards - start.upwards };
  };
}

const backlog = (): Promise<number> => metric(SCENE, 'monp_relay_outbox_events');

function row(measure: string, product: string, target: string, met: boolean, figures: object): Row {
  return { measure, product, baseline: '', target, met, figures };
}

async function manyAlerts(rig: Rig): Promise<Row[]> {
  const { link, connect, alert, slowestAlarmMs } = await startScene(rig, 64);
  await connect();
  await sleep(4 * DELAY_MS + 1000);
  const used = meter(link);
  for (let count = 0; count < ALERTS; count++) alert();
  const shownMs = await slowestAlarmMs();
  await until('their events are logged', async () => (await backlog()) === 0, 100);
  const [payload, onWire] = [used().payload / ALERTS, used().onWire / ALERTS];
  const octets = `${figure(onWire)}; ${figure(payload)} without TCP and IP`;
  return [
    row(`${ALERTS} alerts at once at 64 kbit/s: all shown`, `${figure(shownMs)} ms`, 'under 1.2 s', shownMs < 1200, {
      shownMs,
    }),
    row('Octets for each of them, both ways', octets, 'under 150', onWire < 150, { payload, onWire }),
  ];
}

async function behindBacklog(rig: Rig): Promise<Row> {
  const { scene, radios, seen, connect, alert, slowestAlarmMs } = await startScene(rig, 32);
  for (let sent = 0; sent < BACKLOG; ) {
    await atRate(10_000, 1000, () => radios.toggleBroadcast(sent++, GROUP));
    await until('the relay has taken it', async () => (await backlog()) === sent, 50);
  }
  await keepBurst(scene, 'bench', GROUP.id, UPLOAD_SECONDS);
  await connect();
  const startedAt = performance.now();
  const isUploaded = async (): Promise<boolean> => (await metric(SCENE, 'monp_relay_voice_kept_bursts_total')) > 0;
  const alerting = setInterval(alert, ALARM_EVERY_MS);
  await until('the upload has arrived', isUploaded, 200).finally(() => clearInterval(alerting));
  const drainedMs = performance.now() - startedAt;
  const shownMs = await slowestAlarmMs();
  progress(`alarms took ${[...seen.alarmMs.values()].map(Math.round).join(' ')} ms`);
  return row(
    `A new alarm behind ${figure(BACKLOG)} waiting events and an upload, at 32 kbit/s`,
    `${figure(shownMs)} ms, the slowest of ${seen.alarmMs.size}; ${seen.outages} outages; drained in ${figure(drainedMs / 1000)} s`,
    'under 1.5 s, and the link stays up',
    shownMs < 1500 && seen.outages === 0,
    { shownMs, drainedMs, outages: seen.outages },
  );
}

async function atRest(rig: Rig): Promise<Row> {
  const { link, seen, connect } = await startScene(rig, 64, { uplink: { heartbeat: `${HEARTBEAT_MS}ms` } });
  await connect();
  await sleep(5000);
  const used = meter(link);
  await sleep(HEARTBEATS * HEARTBEAT_MS);
  const megabytes = (used().onWire * DAY_MS) / (HEARTBEATS * HEARTBEAT_MS) / 1e6;
  const met = megabytes < 2 && seen.outages === 0;
  const measure = 'A day at rest with `heartbeat: 30s`, IP headers included';
  return row(measure, `${figure(megabytes)} MB`, 'under 2 MB', met, { megabytes });
}

/** At the highest rate of AMR-WB, which is 23.85 kbit/s. */
async function oneTalker(rig: Rig, kbits: number, isEnough: boolean): Promise<Row> {
  const { link, radios, seen, alert, slowestAlarmMs, ...scene } = await startScene(rig, kbits);
  await scene.connect();
  radios.send(0, announcement(GROUP), GROUP.address);
  let heard = 0;
  const desk = connect(rig).converse();
  rig.keep({ close: () => desk.on('error', () => {}).cancel() });
  desk.on('data', ({ message }: ConverseResponse) => {
    if (message?.$case === 'audio') heard += message.value.frames.length;
  });
  const listen = { encoding: 'ENCODING_AMR_WB' as const, groupIds: [GROUP.id] };
  desk.write(ConverseRequest.create({ message: { $case: 'listen', value: listen } }));
  await sleep(3000);

  const [talker, frames, used] = [new Talker(radios, 0, GROUP), (TALK_SECONDS * 1000) / FRAME_MS, meter(link)];
  talker.signal('FLOOR_TAKEN');
  await sleep(FRAME_MS);
  await atRate(1000 / FRAME_MS, frames, (frame) => {
    talker.sayFrame();
    if (frame % 100 === 99) alert();
  });
  const usedKbits = (8 * used().upwards) / TALK_SECONDS / 1000;
  talker.signal('FLOOR_RELEASE');
  const shownMs = await slowestAlarmMs();
  await untilSettled(() => heard);
  return row(
    `One talker at ${kbits} kbit/s, beside an alert every 2 s`,
    `${figure(heard)} of ${figure(frames)} frames heard, in ${figure(usedKbits)} kbit/s; the slowest alarm ${figure(shownMs)} ms`,
    isEnough ? 'no frame lost' : 'the link stays up',
    seen.outages === 0 && (!isEnough || heard === frames),
    { heard, frames, usedKbits, shownMs },
  );
}

async function movingRadios(rig: Rig): Promise<Row> {
  const { link, radios, seen, connect, alert, slowestAlarmMs } = await startScene(rig, 64);
  await connect();
  const perSecond = MOVING.radios / MOVING.everySeconds;
  const move = (rounds: number): Promise<unknown> =>
    atRate(perSecond, rounds * MOVING.radios, (step) => {
      const id = randomUUID();
      for (let copy = 0; copy < MOVING.copies; copy++) radios.position(step % MOVING.radios, id, GROUP);
    });
  const alerting = setInterval(alert, ALARM_EVERY_MS);
  await move(2);
  const [used, before] = [meter(link), seen.positions];
  await move(MOVING.rounds).finally(() => clearInterval(alerting));
  const seconds = MOVING.rounds * MOVING.everySeconds;
  const [usedKbits, shownPerSecond] = [(8 * used().upwards) / seconds / 1000, (seen.positions - before) / seconds];
  const shownMs = await slowestAlarmMs();
  return row(
    `A new alarm while ${figure(MOVING.radios)} radios each send a position every ${MOVING.everySeconds} s, at 64 kbit/s`,
    `${figure(shownMs)} ms, the slowest of ${seen.alarmMs.size}; ${figure(shownPerSecond)} positions a second, in ${figure(usedKbits)} kbit/s`,
    'under 1.5 s',
    shownMs < 1500 && seen.outages === 0,
    { shownMs, usedKbits, shownPerSecond },
  );
}

export const positions: Measure = async (stage) => [await stage('radios on the move', movingRadios)];

export const uplink: Measure = async (stage) => [
  ...(await stage('many alerts', manyAlerts)),
  await stage('behind a backlog', behindBacklog),
  await stage('at rest', atRest),
  await stage('a talker', (rig) => oneTalker(rig, 48, true)),
  await stage('a talker with too little', (rig) => oneTalker(rig, 16, false)),
];
