/** A relay that has been cut off links again. */
import { subscribe } from '../rig/control-room.js';
import { atRate, progress, until } from '../rig/load.js';
import { CENTRE, groupOf, radioId, SCENE } from '../rig/places.js';
import { Radios } from '../rig/radios.js';
import { metric } from '../rig/rig.js';
import { figure, type Measure } from './measure.js';

const EVENTS = 100_000;
const ALERTING_RADIOS = 1000;
const FILL_RATE = 5000;
const NEW_RADIO = ALERTING_RADIOS;
const GROUP = groupOf(0);

export const backlog: Measure = (stage) =>
  stage('gateway', async (rig) => {
    await Promise.all([rig.redis(SCENE), rig.redis(CENTRE)]);
    await rig.relay([GROUP]);
    const radios = rig.keep(await new Radios().open());
    progress(`filling the outbox with ${figure(EVENTS)} alerts and cancels`);
    await atRate(FILL_RATE, EVENTS, (step) => radios.toggleAlert(step, ALERTING_RADIOS, GROUP));
    await until('the outbox is full', async () => (await metric(SCENE, 'monp_relay_outbox_events')) === EVENTS, 200);

    progress('draining it');
    await rig.dispatcher();
    let [linkedAt, arrived, raisedAt, shownMs] = [0, 0, 0, Number.POSITIVE_INFINITY];
    await subscribe(rig, { after: '0', picture: true }, (item) => {
      if (item?.$case === 'notice' && item.value.entry?.$case === 'alarm') {
        if (item.value.entry.value.userId === radioId(NEW_RADIO)) shownMs = Math.min(shownMs, Date.now() - raisedAt);
      }
      if (item?.$case !== 'event') return;
      if (item.value.kind?.$case === 'relayUp') linkedAt = Number(item.value.loggedAt);
      if (!item.value.kind?.$case.startsWith('alert') || ++arrived !== EVENTS / 10) return;
      raisedAt = Date.now();
      radios.alert(NEW_RADIO, GROUP);
    });
    await until('the backlog has arrived', () => arrived >= EVENTS);
    const drainedMs = Date.now() - linkedAt;
    return [
      {
        measure: `Draining ${figure(EVENTS)} events`,
        product: `${figure(drainedMs / 1000)} s; a new alarm shown in ${figure(shownMs)} ms`,
        baseline: '',
        target: 'under 10 s; within 1 s',
        met: drainedMs < 10_000 && shownMs <= 1000,
        figures: { drainedMs, shownMs },
      },
    ];
  });
