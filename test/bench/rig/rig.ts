/** The processes of one measurement. The network namespace is the benchmark's own, so every port is free. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { spawnRedis } from '../../../libs/redis/process.js';
import { findRedisServer } from '../../../libs/redis/server.js';
import { Child } from './child.js';
import { until } from './load.js';
import { CENTRE, GRPC, type Group, RELAY_ADDRESS, RELAY_USER, SCENE, type Site } from './places.js';

const BIN = join(import.meta.dirname, '../../../services/cli/main.js');

interface RigOptions {
  /** Where each process leaves a CPU profile, and each Redis its command statistics. */
  profileFolder?: string;
  nodeFlags?: string[];
}

export interface Gateway {
  relay: Child;
  dispatcher: Child;
  scene: Redis;
  centre: Redis;
}

export class Rig {
  readonly #options: RigOptions;
  readonly #folder = mkdtempSync(join(tmpdir(), 'monp-bench-'));
  readonly #closers: (() => unknown)[] = [];

  constructor(options: RigOptions) {
    this.#options = options;
  }

  /** Closes what it is given when the rig closes, latest first. */
  keep<Part extends { close(): unknown }>(part: Part): Part {
    this.#closers.push(() => part.close());
    return part;
  }

  /** With AOF, synced every second. */
  async redis({ name, redisPort }: Site): Promise<Redis> {
    const executable = findRedisServer();
    if (!executable) throw new Error('The benchmark needs redis-server on the PATH.');
    const folder = join(this.#folder, name);
    mkdirSync(folder);
    const server = spawnRedis(executable, folder, { bind: '127.0.0.1', port: String(redisPort) });
    await server.ready;
    const client = new Redis(redisPort, '127.0.0.1');
    this.#closers.push(async () => {
      const { profileFolder } = this.#options;
      if (profileFolder) writeFileSync(join(profileFolder, `${name}.commandstats`), await client.info('commandstats'));
      client.disconnect();
      await server.stop();
    });
    return client;
  }

  dispatcher(more: object = {}): Promise<Child> {
    return this.#service('dispatcher', CENTRE, { grpc: GRPC, ...more });
  }

  relay(groups: Group[], more: object = {}): Promise<Child> {
    const identity = { id: 'bench', userId: RELAY_USER, address: RELAY_ADDRESS };
    return this.#service('relay', SCENE, { ...identity, dispatcher: GRPC, groups, ...more });
  }

  /** A dispatcher and a relay with a Redis each, once they are linked. */
  async gateway(groups: Group[], relayKeys: object = {}): Promise<Gateway> {
    const [scene, centre] = await Promise.all([this.redis(SCENE), this.redis(CENTRE)]);
    const dispatcher = await this.dispatcher();
    const relay = await this.relay(groups, relayKeys);
    await until('the uplink is up', async () => (await metric(SCENE, 'monp_relay_uplink_up')) === 1);
    return { relay, dispatcher, scene, centre };
  }

  /** Starts a program of `baselines/`, which prints `ready`. */
  async baseline(name: string, ...args: string[]): Promise<Child> {
    const child = this.#spawn(name, [join(import.meta.dirname, `../baselines/${name}.js`), ...args]);
    await this.#untilReady(child, () => child.log.includes('ready'));
    return child;
  }

  /** Answers with the file's path. */
  write(name: string, text: string): string {
    const file = join(this.#folder, name);
    writeFileSync(file, text);
    return file;
  }

  async close(): Promise<void> {
    for (const close of this.#closers.splice(0).reverse()) await close();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  async #service(command: string, { redisPort, http }: Site, config: object): Promise<Child> {
    const file = this.write(
      `${command}.yaml`,
      JSON.stringify({ redis: `redis://127.0.0.1:${redisPort}`, http, ...config }),
    );
    const child = this.#spawn(command, [BIN, command, '--config', file]);
    const isReady = (): Promise<boolean> =>
      fetch(`http://${http}/readyz`).then(
        ({ ok }) => ok,
        () => false,
      );
    await this.#untilReady(child, isReady);
    return child;
  }

  #spawn(name: string, args: string[]): Child {
    const { profileFolder, nodeFlags = [] } = this.#options;
    const profiling = ['--cpu-prof', `--cpu-prof-dir=${profileFolder}`, `--cpu-prof-name=${name}.cpuprofile`];
    const child = new Child([...nodeFlags, ...(profileFolder ? profiling : []), ...args]);
    this.#closers.push(() => child.stop());
    return child;
  }

  #untilReady(child: Child, isReady: () => boolean | Promise<boolean>): Promise<void> {
    return until('a process is ready', () => {
      if (!child.isRunning) throw new Error(`A process ended at start-up:\n${child.log}`);
      return isReady();
    });
  }
}

/** The sum of a metric's series. */
export async function metric({ http }: Site, name: string): Promise<number> {
  const text = await (await fetch(`http://${http}/metrics`)).text();
  const samples = text.matchAll(new RegExp(`^${name}(?:\\{.*\\})? (\\S+)$`, 'gm'));
  return [...samples].reduce((sum, [, value]) => sum + Number(value), 0);
}
