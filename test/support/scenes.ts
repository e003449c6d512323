/** A real dispatcher and any number of real relays in this process. Each scene has a MONP port and a link of its own. */
import { expect, onTestFinished } from 'vitest';
import { createLogger } from '../../libs/logging/logger.js';
import { redisTarget } from '../../libs/redis/target.js';
import { dispatcherConfig } from '../../services/dispatcher/config.js';
import { startDispatcher } from '../../services/dispatcher/dispatcher.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { testRedis } from './gateway.js';
import { startNarrowLink } from './narrow-link.js';
import { freePort } from './ports.js';
import { DISPATCH, FIRE_1, FIRE_2, rawRadio } from './raw-radio.js';

const log = createLogger('test', 'silent');

export async function startScenes(limits = {}) {
  const { url } = await testRedis();
  const redis = redisTarget.parse(url);
  const addresses = { grpc: `127.0.0.1:${await freePort()}`, http: `127.0.0.1:${await freePort()}` };
  const dispatcher = await startDispatcher(dispatcherConfig.parse(addresses), redis, log, limits);
  onTestFinished(() => dispatcher.close());
  const request = (path: string, options = {}) => fetch(`http://${addresses.http}${path}`, options);
  const get = async (path: string) => (await request(path)).json();
  const isOnline = async (id: string) => (await get('/v1/relays')).relays.find((relay) => relay.id === id)?.online;

  return {
    redisUrl: url,
    request,
    get,
    alarms: async () => (await get('/v1/alarms')).alarms,
    async command(command: object, more = {}) {
      const [headers, body] = [{ 'content-type': 'application/json' }, JSON.stringify({ command, ...more })];
      return (await request('/v1/commands', { method: 'POST', headers, body })).status;
    },
    async scene(id: string, more = {}) {
      const link = await startNarrowLink(dispatcher.grpcAddress.port, { bitsPerSecond: 100e6, delayMs: 0 });
      onTestFinished(() => link.close());
      const [port, http] = [await freePort(), `127.0.0.1:${await freePort()}`];
      const voice = { audioPort: await freePort(), floorPort: await freePort() };
      const settings = { id, userId: DISPATCH, address: '127.0.0.1', groups: [FIRE_1, FIRE_2], port, http, voice };
      const relay = await startRelay(relayConfig.parse({ ...settings, dispatcher: link.address, ...more }), redis, log);
      onTestFinished(() => relay.close());
      const becomes = (online: boolean) => expect.poll(() => isOnline(id), { timeout: 60_000 }).toBe(online);
      await becomes(true);
      return {
        radio: (group = FIRE_1, address = undefined) => rawRadio(group, port, address),
        cut() {
          link.cut();
          return becomes(false);
        },
        restore() {
          link.restore();
          return becomes(true);
        },
      };
    },
  };
}
