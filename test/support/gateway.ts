import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { readConfigFile, resolveConfig } from '../../libs/config/load.js';
import { createLogger } from '../../libs/logging/logger.js';
import { dispatcherConfig } from '../../services/dispatcher/config.js';
import { startDispatcher } from '../../services/dispatcher/dispatcher.js';
import { SoftRadio, type SoftRadioOptions } from '../../services/radio/soft-radio.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { CliProcess, ROOT } from './cli.js';
import { freePort } from './ports.js';
import type { TestGroup } from './raw-radio.js';
import { startTestRedis } from './redis.js';

export async function testRedis() {
  const redis = await startTestRedis();
  onTestFinished(() => redis.close());
  return redis;
}

/** A service as a real process, from its example file. Only its addresses are overridden, through the environment. */
export class Service {
  process!: CliProcess;
  /** The checkout whose build it runs. */
  root = ROOT;
  /** Further variables for its next start. */
  env: NodeJS.ProcessEnv = {};

  constructor(
    readonly command: 'relay' | 'dispatcher',
    readonly url: string,
    readonly overrides: Record<string, string>,
    /** Runs in the test's own process instead, which saves a second where nothing has to kill it. */
    readonly hosted = false,
  ) {}

  async start() {
    const prefix = `MONP_${this.command.toUpperCase()}_`;
    const env = Object.fromEntries(Object.entries(this.overrides).map(([key, value]) => [prefix + key, value]));
    const file = join(this.root, `examples/${this.command}.yaml`);
    if (this.hosted) await this.#host(file, prefix, env);
    else
      this.process = new CliProcess([this.command, '--config', file], {
        env: { ...env, ...this.env },
        root: this.root,
      });
    await expect.poll(async () => (await fetch(`${this.url}/readyz`)).status, { timeout: 50_000 }).toBe(200);
    return this;
  }

  async #host(file: string, prefix: string, env: NodeJS.ProcessEnv) {
    const [schema, start] = this.command === 'relay' ? [relayConfig, startRelay] : [dispatcherConfig, startDispatcher];
    const config = resolveConfig(readConfigFile(file), schema, prefix, env);
    const service = await start(config, config.redis, createLogger(this.command, 'silent'));
    onTestFinished(() => service.close());
  }

  kill() {
    return this.process.stop('SIGKILL');
  }

  async get(path: string) {
    return (await fetch(this.url + path)).json();
  }

  async metric(name: string) {
    const lines = (await (await fetch(`${this.url}/metrics`)).text()).split('\n');
    return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length) ?? 0);
  }
}

/** A dispatcher and a relay with a Redis each, on ports of their own. */
export async function startGateway(
  relayOverrides: Record<string, string> = {},
  hosted: Service['command'][] = [],
  roots: Partial<Record<Service['command'], string>> = {},
) {
  const [port, grpcPort, httpPort, relayPort] = [
    await freePort(),
    await freePort(),
    await freePort(),
    await freePort(),
  ];
  const [centreRedis, sceneRedis] = await Promise.all([testRedis(), testRedis()]);
  const [grpc, http, relayHttp] = [`127.0.0.1:${grpcPort}`, `127.0.0.1:${httpPort}`, `127.0.0.1:${relayPort}`];
  const dispatcher = new Service(
    'dispatcher',
    `http://${http}`,
    { REDIS: centreRedis.url, GRPC: grpc, HTTP: http },
    hosted.includes('dispatcher'),
  );
  const relay = new Service(
    'relay',
    `http://${relayHttp}`,
    {
      REDIS: sceneRedis.url,
      DISPATCHER: grpc,
      HTTP: relayHttp,
      PORT: String(port),
      ...relayOverrides,
    },
    hosted.includes('relay'),
  );
  for (const service of [dispatcher, relay]) service.root = roots[service.command] ?? ROOT;
  const linked = () => expect.poll(async () => (await relay.get('/readyz')).uplink).toBe(true);
  await Promise.all([dispatcher.start(), relay.start()]);
  await linked();

  const events = async (kind?: string) => {
    const all = [];
    for (let page = { next: '', more: true, events: [] }; page.more; all.push(...page.events)) {
      page = await dispatcher.get(`/v1/events?limit=1000&after=${page.next}`);
    }
    return kind ? all.flatMap((event) => event[kind] ?? []) : all;
  };
  return {
    port,
    grpc,
    dispatcher,
    relay,
    centreRedis,
    sceneRedis,
    linked,
    /** The whole log, or the payloads of one kind of event. */
    events,
    /** The log without the dispatcher's own account of its alarms. */
    reports: async () => (await events()).filter((event) => !event.alarmOpened && !event.alarmChanged),
    alarms: async () => (await dispatcher.get('/v1/alarms')).alarms,
    calls: async () => (await dispatcher.get('/v1/calls')).calls,
    privateCalls: async () => (await dispatcher.get('/v1/private-calls')).privateCalls,
    radios: async () => (await dispatcher.get('/v1/radios')).radios,
    alerts: async () => (await dispatcher.get('/v1/alerts')).alerts,
    async command(command: object, more = {}) {
      const body = JSON.stringify({ command, ...more });
      const headers = { 'content-type': 'application/json' };
      const response = await fetch(`${dispatcher.url}/v1/commands`, { method: 'POST', headers, body });
      return { status: response.status, ...(await response.json()) };
    },
  };
}

export async function softRadio(group: TestGroup, port: number, options: Partial<SoftRadioOptions> = {}) {
  const radio = new SoftRadio(
    {
      userId: 'sip:ladder-3@example.org',
      address: '127.0.0.3',
      groupId: group.id,
      groupAddress: group.address,
      profile: group.profile,
      port,
      ...options,
    },
    createLogger('radio', 'silent'),
  );
  onTestFinished(() => radio.close());
  await radio.open();
  return radio;
}
