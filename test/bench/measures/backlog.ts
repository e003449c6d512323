/** A relay that has been cut off links again. */
import { subscribe } from '../rig/control-room.js';
import { atRate, progress, until } from '../rig/load.js';
import { CENTRE, groupOf, radioId, SCENE } from '../rig/places.js';
import { Radios } from '../rig/radios.js';
import { metric, type Rig } from '../rig/rig.js';
import { ALERTING_RADIOS, TRAFFIC, type Traffic } from '../rig/traffic.js';
import { figure, type Measure, type Row } from './measure.js';

const EVENTS = 100_000;
/** Few enough for the relay's receive buffer. */
const FILL_STEP = 2000;
const FILL_RATE = 20_000;
const NEW_RADIO = ALERTING_RADIOS;

async function drain(rig: Rig, { name, send }: Traffic): Promise<Row> {
  await Promise.all([rig.redis(SCENE), rig.redis(CENTRE)]);
  await rig.relay([groupOf(0)]);
  const radios = rig.keep(await new Radios().open());
  progress('filling the outbox');
  for (let sent = 0; sent < EVENTS; ) {
    await atRate(FILL_RATE, FILL_STEP, () => send(radios, sent++));
    await until('the relay has taken it', async () => (await metric(SCENE, 'monp_relay_outbox_events')) === sent, 50);
  }

  progress('draining it');
  await rig.dispatcher();
  let [linkedAt, arrived, raisedAt, shownMs] = [0, 0, 0, Number.POSITIVE_INFINITY];
  await subscribe(rig, { after: '0', picture: true }, (item) => {
    if (item?.$case === 'notice' && item.value.entry?.$case === 'alarm') {
      if (item.value.entry.value.userId === radioId(NEW_RADIO)) shownMs = Math.min(shownMs, Date.now() - raisedAt);
    }
    if (item?.$case !== 'event') return;
    if (item.value.kind?.$case === 'relayUp') linkedAt = Number(item.value.loggedAt);
    if (item.value.groupId === '' || ++arrived !== EVENTS / 10) return;
    raisedAt = Date.now();
    radios.alert(NEW_RADIO, groupOf(0));
  });
  await until('the backlog has arrived', () => arrived >= EVENTS);
  const drainedMs = Date.now() - linkedAt;
  return {
    measure: `Draining ${figure(EVENTS)} ${name}`,
    product: `${figure(drainedMs / 1000)} s; a new alarm shown in ${figure(shownMs)} ms`,
    baseline: '',
    target: 'under 10 s; within 1 s',
    met: drainedMs < 10_000 && shownMs <= 1000,
    figures: { drainedMs, shownMs },
  };
}

export const backlog: Measure = async (stage) => {
  const rows: Row[] = [];
  for (const traffic of TRAFFIC) rows.push(await stage(traffic.name, (rig) => drain(rig, traffic)));
  return rows;
};
