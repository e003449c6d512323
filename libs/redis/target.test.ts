import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { z } from 'zod';
import { readConfigFile, resolveConfig } from '../config/load.js';
import { redisTarget, storageKeys } from './target.js';

const directory = mkdtempSync(join(tmpdir(), 'monp-'));
afterAll(() => rmSync(directory, { recursive: true }));
writeFileSync(join(directory, 'secret'), ' file hunter2\r\n');
writeFileSync(join(directory, 'empty'), '');

function load(redis: string, env = {}) {
  const file = join(directory, 'service.yaml');
  writeFileSync(file, `redis: ${redis}`);
  return resolveConfig(readConfigFile(file), z.object({ redis: redisTarget }), 'X_', env).redis.withFilesFrom(
    directory,
  );
}

test('a service needs neither of the keys', () => {
  expect(z.strictObject(storageKeys).parse({})).toEqual({ dataDir: './data' });
});

test('a password comes from a file beside the configuration, or from the environment', () => {
  const redis = '{ sentinel: { nodes: ["[::1]:26379"], master: main }, passwordFile: secret }';
  expect(load(redis, { X_REDIS_SENTINEL_PASSWORD: '007' }).endpoint).toMatchObject({
    sentinels: [{ host: '::1', port: 26_379 }],
    password: ' file hunter2',
    sentinelPassword: '007',
  });
});

test.each([
  'rediss://user:hunter2@host/1',
  '{ url: "redis://:hunter2@host", tls: true }',
  '{ sentinel: { nodes: [a:1], master: main, password: hunter2 }, password: hunter2 }',
  '{ cluster: { nodes: [a:1, b:2] }, username: user, passwordFile: secret }',
])('%s is shown without a secret, as a valid setting', (redis) => {
  const target = load(redis);
  expect(stringify(target.shown) + inspect(target) + JSON.stringify(target)).not.toContain('hunter2');
  expect(load(JSON.stringify(target.shown)).label).toBe(target.label);
});

test.each([
  ['redis://:hunter2@host:port', 'service.yaml:1: redis'],
  ['redis://user:hunter2/x@host', 'service.yaml:1: redis'],
  ['redis://:hunter2 #@host', 'service.yaml:1: redis'],
  ['hunter2@host', 'service.yaml:1: redis'],
  ['{ password: hunter2 }', 'one of the keys url, sentinel and cluster, got none'],
  ['{ url: "redis://a", cluster: { nodes: [a:1] } }', 'got url and cluster'],
  ['{ url: "redis://:hunter2@a:x" }', 'redis.url: expected a URL'],
  ['{ url: "redis://:hunter2@a", passwordFile: secret }', 'the password in one place'],
  ['{ url: "rediss://a", tls: false }', 'redis.tls: expected true'],
  ['{ cluster: { nodes: ["hunter2@a:1"] } }', 'redis.cluster.nodes[0]: expected a host and a port'],
  ['{ cluster: { nodes: [] } }', 'redis.cluster.nodes: expected at least 1 item'],
  ['{ sentinel: { nodes: [a:1] } }', 'redis.sentinel.master: expected text, but the key is missing'],
  ['{ url: "redis://a", pasword: hunter2 }', 'did you mean password?'],
  ['{ url: "redis://a", passwordFile: absent }', 'absent: there is no such file'],
  ['{ url: "redis://a", passwordFile: empty }', 'got an empty file'],
  ['{ url: "redis://a", tls: { certFile: secret } }', 'certFile and keyFile together'],
  ['{ url: "redis://a", tls: { caFile: secret } }', 'secret: expected a certificate in PEM form'],
  ['{ url: "redis://a", tls: { certFile: secret, keyFile: secret } }', 'a certificate and its unencrypted key'],
  ['{ url: "redis://a", tls: { certFile: a, keyFile: "-----BEGIN hunter2" } }', 'got its content'],
])('%s is refused', (redis, cause) => {
  expect(() => load(redis)).toThrow(cause);
  expect(() => load(redis)).not.toThrow('hunter2');
});
