/** Relays with one ID and copies of one card, each at a scene of its own, and two replicas of a dispatcher. */
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import type { Limits } from '../../services/dispatcher/limits.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { type Rig, silentLog, startRig } from './dispatcher-rig.js';
import { testRedis } from './gateway.js';
import { startNarrowLink } from './narrow-link.js';
import { freePort } from './ports.js';
import { DISPATCH, FIRE_1, rawRadio } from './raw-radio.js';

/** A new Redis with all that the one at `url` holds. */
export async function copyOf(url: string): Promise<string> {
  const copy = await testRedis();
  const [from, to] = [new Redis(url), new Redis(copy.url)];
  const keys = await from.keys('*');
  const dumps = await from.multi(keys.map((key) => ['dumpBuffer', key])).exec();
  for (const [index, [, dump]] of dumps.entries()) if (dump) await to.restore(keys[index], 0, dump);
  for (const client of [from, to]) client.disconnect();
  return copy.url;
}

export async function startCentre(limits: Partial<Limits> = {}) {
  const { url } = await testRedis();
  const start = () => startRig(url, { probeMs: 3000, warningMs: 300, ...limits });
  const replicas = await Promise.all([start(), start()]);
  const [rig] = replicas;
  const view = async () => (await rig.http('/v1/alarms')).body;
  return {
    rig,
    replicas,
    warnings: async () => (await view()).warnings,
    alarms: async () => (await view()).alarms,
    /** Each alarm's user, with the relays that hear it. */
    async heard() {
      const live = (relays) => relays.filter(({ onAir, stale }) => onAir === 'ON_AIR_LIVE' && !stale);
      const { alarms } = await view();
      return Object.fromEntries(alarms.map(({ userId, relays }) => [userId, live(relays).map((each) => each.relayId)]));
    },
    online: async () => Object.fromEntries((await rig.list('relays')).map(({ id, online }) => [id, online])),
  };
}

/** A relay called north. Its heartbeats are too seldom to be what shows that it is alive. */
export async function startNorth(replica: Rig, redis: string, more = {}) {
  const link = await startNarrowLink(replica.dispatcher.grpcAddress.port, { bitsPerSecond: 100e6, delayMs: 0 });
  onTestFinished(() => link.close());
  const [port, http] = [await freePort(), `127.0.0.1:${await freePort()}`];
  const config = relayConfig.parse({
    ...{ id: 'north', userId: DISPATCH, address: '127.0.0.1', groups: [FIRE_1], port, http, redis },
    ...{ dispatcher: link.address, uplink: { heartbeat: '1m' }, timers: { TFE1: '60s' } },
    voice: { audioPort: await freePort(), floorPort: await freePort() },
    ...more,
  });
  const shows = (line: string) =>
    expect.poll(async () => (await fetch(`http://${http}/metrics`)).text()).toContain(`monp_relay_${line}\n`);
  const start = async () => {
    const started = await startRelay(config, config.redis, silentLog);
    onTestFinished(() => started.close());
    return started;
  };
  let relay = await start();
  return {
    port,
    link,
    redis,
    shows,
    radio: await rawRadio(FIRE_1, port),
    stop: () => relay.close(),
    async start() {
      relay = await start();
    },
  };
}
