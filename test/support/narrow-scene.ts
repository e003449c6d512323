/** A real relay and a real dispatcher in this process, each with a Redis, and a narrow link between them. */
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { silentLog, startRig } from './dispatcher-rig.js';
import { testRedis } from './gateway.js';
import { keepBurst } from './kept-burst.js';
import { type Shape, startNarrowLink } from './narrow-link.js';
import { freePort } from './ports.js';
import { DISPATCH, FIRE_1, rawRadio } from './raw-radio.js';

/** The link starts cut. The dispatcher has the patience that it has in service. */
export async function startNarrowScene(shape: Shape, relayKeys: object = {}) {
  const [centre, scene] = await Promise.all([testRedis(), testRedis()]);
  const rig = await startRig(centre.url, { silenceMs: 8000 });
  const link = await startNarrowLink(rig.dispatcher.grpcAddress.port, shape);
  onTestFinished(() => link.close());
  link.cut();
  const [port, http] = [await freePort(), `127.0.0.1:${await freePort()}`];
  const config = relayConfig.parse({
    ...{ id: 'north', userId: DISPATCH, address: '127.0.0.1', port, http, groups: [FIRE_1] },
    ...{
      redis: scene.url,
      dispatcher: link.address,
      voice: { audioPort: await freePort(), floorPort: await freePort() },
    },
    ...relayKeys,
  });
  const relay = await startRelay(config, config.redis, silentLog);
  onTestFinished(() => relay.close());
  const radio = await rawRadio(FIRE_1, port);
  const metric = async (name: string) => {
    const text = await (await fetch(`http://${http}/metrics`)).text();
    return Number(new RegExp(`^monp_relay_${name} (.*)`, 'm').exec(text)?.[1] ?? 0);
  };
  return {
    rig,
    link,
    port,
    radio,
    metric,
    async connect() {
      link.restore();
      await expect
        .poll(async () => (await metric('uplink_up')) + (await metric('voice_up')), { timeout: 90_000 })
        .toBe(2);
    },
    /** Leaves so many routine events in the outbox, while the link is cut. */
    async fillOutbox(count: number) {
      for (let step = 0; step < count; step++) {
        const ids = {
          callId: step >> 1,
          groupId: FIRE_1.id,
          originatingUserId: `sip:radio-${(step >> 1) % 20}@example.org`,
        };
        const start = { type: 'GROUP_CALL_BROADCAST', callType: 'BROADCAST_GROUP_CALL', sdp: 'v=0\r\n' } as const;
        await radio.send({ ...(step % 2 === 0 ? start : { type: 'GROUP_CALL_BROADCAST_END' }), ...ids });
        if (step % 100 === 99) await expect.poll(() => metric('outbox_events')).toBe(step + 1);
      }
    },
    async keepBurst(seconds: number) {
      const client = new Redis(scene.url);
      await keepBurst(client, config.id, FIRE_1.id, seconds);
      client.disconnect();
    },
    /** How many events of each kind the log holds. */
    async logged() {
      const counts: Record<string, number> = {};
      for (let page = { next: '', more: true, events: [] }; page.more; ) {
        page = (await rig.http(`/v1/events?limit=1000&after=${page.next}`)).body;
        for (const key of page.events.flatMap(Object.keys)) counts[key] = (counts[key] ?? 0) + 1;
      }
      return counts;
    },
    recordings: async () => (await rig.http('/v1/recordings')).body.recordings,
  };
}
