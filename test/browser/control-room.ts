import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { drawToken, hashToken } from '../../libs/credentials/tokens.js';
import { createLogger } from '../../libs/logging/logger.js';
import { redisTarget } from '../../libs/redis/target.js';
import { dispatcherConfig } from '../../services/dispatcher/config.js';
import { type Dispatcher, startDispatcher } from '../../services/dispatcher/dispatcher.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { scratchFolder } from '../support/cli.js';
import { softRadio, testRedis } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { FIRE_1 } from '../support/raw-radio.js';
import { newTab } from './chromium.js';

const log = createLogger('test', 'silent');
const ROSTER = 'id,name\nsip:ladder-3@example.org,Ladder 3\nsip:dispatch@example.org,Control room\n';

/** By default a private call's handshake gives up after 120 ms, which a machine busy with a browser can miss. */
const patientTimers = <Value>(wait: Value) => ({ TFP1: wait, TFP3: wait, TFP4: wait, TFP6: wait });
const mediaPorts = async () => ({ audioPort: await freePort(), floorPort: await freePort() });

/** A dispatcher in this process, with a real Redis. `tokens` gives a role to each name, and turns authentication on. */
export async function startControlRoom({ tokens = undefined, config = {}, limits = {} } = {}) {
  const folder = scratchFolder();
  const server = await testRedis();
  const redis = redisTarget.parse(server.url);
  const [port, grpcPort, httpPort] = [await freePort(), await freePort(), await freePort()];
  const [grpc, http] = [`127.0.0.1:${grpcPort}`, `127.0.0.1:${httpPort}`];
  const [roster, tokensFile] = [join(folder, 'roster.csv'), tokens && join(folder, 'tokens.yaml')];
  const secrets = Object.fromEntries(Object.keys(tokens ?? {}).map((name) => [name, drawToken()]));
  const grant = (roles: Record<string, string>) => {
    const entries = Object.entries(roles).map(([name, role]) => ({ name, role, sha256: hashToken(secrets[name]) }));
    writeFileSync(tokensFile, JSON.stringify({ tokens: entries }));
  };
  writeFileSync(roster, ROSTER);
  if (tokens) grant(tokens);

  const replica = async (addresses = { grpc, http }): Promise<Dispatcher> => {
    const settings = dispatcherConfig.parse({ ...addresses, roster, tokensFile, ...config });
    const started = await startDispatcher(settings, redis, log, limits);
    onTestFinished(() => started.close());
    return started;
  };
  const url = `http://${http}/`;
  return {
    url,
    port,
    redis: server,
    secrets,
    grant,
    replica,
    dispatcher: await replica(),
    async relay(id = 'north', more = {}) {
      const relayHttp = `127.0.0.1:${await freePort()}`;
      const voice = await mediaPorts();
      const timers = patientTimers('1s');
      const groups = [{ ...FIRE_1, name: 'Fire 1' }];
      const settings = {
        id,
        userId: 'sip:dispatch@example.org',
        address: '127.0.0.1',
        http: relayHttp,
        groups,
        voice,
        timers,
      };
      const relay = await startRelay(relayConfig.parse({ ...settings, port, dispatcher: grpc, ...more }), redis, log);
      onTestFinished(() => relay.close());
      await expect.poll(async () => (await fetch(`http://${relayHttp}/readyz`)).json()).toMatchObject({ uplink: true });
      return relay;
    },
    radio: async (options = {}) =>
      softRadio(FIRE_1, port, { ...(await mediaPorts()), timers: patientTimers(1000), ...options }),
    /** A tab that is live, signed in as `name` if there is one. */
    async open(name?: string, options = {}) {
      const page = await newTab({
        expectedErrors: name ? /status of 401|WebSocket.*Authentication failed/ : undefined,
        ...options,
      });
      await page.goto(url);
      if (name) {
        await page.getByLabel('Access token').fill(secrets[name]);
        await page.keyboard.press('Enter');
      }
      await page.getByText('Live', { exact: true }).waitFor();
      return page;
    },
  };
}

export const locationOf = (text: string) => Buffer.from(text).toString('hex');
