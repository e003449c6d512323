/** Real Sentinel and Cluster deployments on loopback, with passwords and mutual TLS. Each ends with its test. */
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import { findRedisServer } from '../../libs/redis/server.js';
import { freePort } from './ports.js';

export const PASSWORD = 'data-hunter2';
export const SENTINEL_PASSWORD = 'sentinel-hunter2';
const FAILURE_TIMEOUT_MS = 1000;
const SLOTS = 16_384;

export interface RedisNode {
  address: string;
  port: number;
  admin: Redis;
  process: ChildProcess;
}

export class RedisSite {
  readonly directory = mkdtempSync(join(tmpdir(), 'monp-test-site-'));
  /** Each certificate is its own authority, so `stranger` is trusted by nobody. */
  readonly tls = { caFile: this.#path('site.crt'), certFile: this.#path('site.crt'), keyFile: this.#path('site.key') };
  readonly strangerFile = this.#path('stranger.crt');
  /** The keys of the `redis` map that every topology here needs. */
  readonly access = { passwordFile: this.#path('password'), tls: this.tls };

  constructor() {
    onTestFinished(() => rmSync(this.directory, { recursive: true, force: true }));
    writeFileSync(this.access.passwordFile, `${PASSWORD}\n`);
    for (const name of ['site', 'stranger']) {
      const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=${name}`;
      const output = `-addext subjectAltName=IP:127.0.0.1 -keyout ${name}.key -out ${name}.crt`;
      execFileSync('openssl', `${request} ${output}`.split(' '), { cwd: this.directory, stdio: 'pipe' });
    }
  }

  server(...settings: string[]): Promise<RedisNode> {
    const durable = ['appendonly yes', 'save ""', 'hz 50', 'repl-diskless-sync-delay 0', `masterauth ${PASSWORD}`];
    return this.#start([...durable, ...settings], PASSWORD, []);
  }

  async pair(): Promise<{ primary: RedisNode; replica: RedisNode }> {
    const primary = await this.server();
    const replica = await this.server(`replicaof 127.0.0.1 ${primary.port}`);
    await inStep(replica);
    return { primary, replica };
  }

  sentinel(primaries: Record<string, RedisNode>, quorum: number): Promise<RedisNode> {
    const settings = Object.entries(primaries).flatMap(([name, { port }]) => [
      `sentinel monitor ${name} 127.0.0.1 ${port} ${quorum}`,
      `sentinel auth-pass ${name} ${PASSWORD}`,
      `sentinel down-after-milliseconds ${name} ${FAILURE_TIMEOUT_MS}`,
      `sentinel failover-timeout ${name} ${2 * FAILURE_TIMEOUT_MS}`,
    ]);
    return this.#start(settings, SENTINEL_PASSWORD, ['--sentinel']);
  }

  clusterNode(busPort: number): Promise<RedisNode> {
    const bus = [`cluster-port ${busPort}`, 'tls-cluster yes', `cluster-node-timeout ${FAILURE_TIMEOUT_MS}`];
    return this.server('cluster-enabled yes', 'cluster-allow-replica-migration no', ...bus);
  }

  /** Three primaries. The first, which has a replica, holds the slot of `first`; the second that of `second`. */
  async cluster(first: string, second: string): Promise<{ primaries: RedisNode[]; replica: RedisNode }> {
    const buses = [await freePort(), await freePort(), await freePort(), await freePort()];
    const nodes = await Promise.all(buses.map((bus) => this.clusterNode(bus)));
    const [a, b, c, replica] = nodes as [RedisNode, RedisNode, RedisNode, RedisNode];
    const taken = [await a.admin.cluster('KEYSLOT', first), await a.admin.cluster('KEYSLOT', second)];
    const rest = Array.from({ length: SLOTS }, (_, slot) => slot).filter((slot) => !taken.includes(slot));
    for (const [index, slots] of [taken.slice(0, 1), taken.slice(1), rest].entries()) {
      await nodes[index]?.admin.call('CLUSTER', ['ADDSLOTS', ...slots]);
    }
    for (const [index, { admin }] of nodes.entries()) await admin.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    for (const [index, { port }] of nodes.entries()) {
      for (const { admin } of nodes.slice(0, index))
        await admin.call('CLUSTER', 'MEET', '127.0.0.1', port, buses[index] ?? 0);
    }
    await expect.poll(async () => replica.admin.cluster('REPLICATE', await a.admin.cluster('MYID'))).toBe('OK');
    await inStep(replica);
    for (const { admin } of nodes) {
      await expect.poll(() => admin.cluster('INFO')).toContain('cluster_state:ok');
      await expect.poll(() => admin.cluster('NODES')).toContain('slave');
    }
    return { primaries: [a, b, c], replica };
  }

  async #start(settings: string[], password: string, flags: string[]): Promise<RedisNode> {
    const port = await freePort();
    const cwd = mkdtempSync(this.#path('node-'));
    const { caFile, certFile, keyFile } = this.tls;
    const files = [`tls-ca-cert-file "${caFile}"`, `tls-cert-file "${certFile}"`, `tls-key-file "${keyFile}"`];
    const listening = [
      'bind 127.0.0.1',
      'port 0',
      `tls-port ${port}`,
      'tls-replication yes',
      `requirepass ${password}`,
    ];
    writeFileSync(join(cwd, 'redis.conf'), [...listening, ...files, ...settings, ''].join('\n'));
    const env = { ...process.env, LC_ALL: 'C' };
    const child = spawn(findRedisServer() ?? 'redis-server', ['redis.conf', ...flags], { cwd, env, stdio: 'ignore' });
    const exited = once(child, 'exit');
    const tls = { ca: readFileSync(caFile), cert: readFileSync(certFile), key: readFileSync(keyFile) };
    const admin = new Redis({ host: '127.0.0.1', port, password, tls, protocol: 2 }).on('error', () => {});
    onTestFinished(async () => {
      admin.disconnect();
      child.kill('SIGKILL');
      await exited;
    });
    await Promise.race([admin.ping(), exited]);
    if (child.exitCode !== null) throw new Error(`Redis did not start with: ${settings.join('; ')}`);
    return { address: `127.0.0.1:${port}`, port, admin, process: child };
  }

  #path(name: string): string {
    return join(this.directory, name);
  }
}

async function inStep({ admin }: RedisNode): Promise<void> {
  await expect.poll(() => admin.info('replication')).toContain('master_link_status:up');
}
