import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { z } from 'zod';
import { readConfigFile, resolveConfig } from './load.js';
import { ConfigError } from './user-file.js';
import { duration, hostPort } from './values.js';

const directory = mkdtempSync(join(tmpdir(), 'monp-config-'));
afterAll(() => rmSync(directory, { recursive: true }));

const USER = 'userId: sip:a@example.org\n';
const SCHEMA = z.strictObject({
  userId: z.string(),
  port: z.int().default(8809),
  http: hostPort.optional(),
  httpToken: z.string().min(16).optional(),
  join: z.boolean().default(true),
  timers: z.strictObject({ TFP4: duration, TFG1: duration }).partial().prefault({}),
  limits: z.strictObject({ maxCalls: z.int() }).optional(),
  labels: z.record(z.string(), z.string()).optional(),
  tls: z.union([z.boolean(), z.strictObject({ certFile: z.string() })]).optional(),
  groups: z.array(z.strictObject({ id: z.string(), name: z.string(), address: z.ipv4() }).partial()).default([]),
});

function load(text: string, env = {}) {
  const file = join(directory, 'a.yaml');
  writeFileSync(file, text);
  return resolveConfig(readConfigFile(file), SCHEMA, 'MONP_RELAY_', env);
}

function mistakes(text: string, env: NodeJS.ProcessEnv) {
  try {
    load(text, env);
    return [];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.message.split('\n');
  }
}

const prefixed = (variables: Record<string, string>) =>
  Object.fromEntries(Object.entries(variables).map(([name, value]) => [`MONP_RELAY_${name}`, value]));

test('a variable overrides or adds the key that it names', () => {
  const env = prefixed({
    USER_ID: '007',
    PORT: '9000',
    JOIN: 'false',
    HTTP: '[::1]:80',
    HTTP_TOKEN: '{not: yaml} # at all',
    TIMERS_TFP4: '50ms',
    LIMITS_MAX_CALLS: '3',
    LABELS_CREW_NAME: 'b',
    LABELS_SITE: 'c',
    TLS_CERT_FILE: 'a.pem',
    GROUPS_0_ADDRESS: '239.255.0.9',
    GROUPS_1_ID: 'added',
  });
  expect(
    load('USERID: a\ntimers: { tfp4: 1s, TFG1: 2s }\nlabels: { crewName: a }\ngroups: [{ id: g }]', env),
  ).toMatchObject({
    userId: '007',
    port: 9000,
    join: false,
    http: { host: '::1', port: 80 },
    httpToken: '{not: yaml} # at all',
    timers: { TFP4: 50, TFG1: 2000 },
    limits: { maxCalls: 3 },
    labels: { crewName: 'b', site: 'c' },
    tls: { certFile: 'a.pem' },
    groups: [{ id: 'g', address: '239.255.0.9' }, { id: 'added' }],
  });
});

test('a list or map is YAML, and is set before the variables for its parts', () => {
  const env = prefixed({ GROUPS_1_NAME: 'B', GROUPS: '[{ id: a }, { id: b }]', TLS: '{ certFile: c }' });
  expect(load(`${USER}groups: [{ id: old }]`, env)).toMatchObject({
    groups: [{ id: 'a' }, { id: 'b', name: 'B' }],
    tls: { certFile: 'c' },
  });
});

test('list items are added in the order of their numbers', () => {
  const ids = Array.from({ length: 12 }, (_, index) => `g${index}`);
  const env = prefixed(Object.fromEntries(ids.map((id, index) => [`GROUPS_${index}_ID`, id]).reverse()));
  expect(load(USER, env)).toMatchObject({ groups: ids.map((id) => ({ id })) });
});

test('an empty variable leaves the value of the file', () => {
  expect(load(`${USER}port: 1`, prefixed({ PORT: '' }))).toMatchObject({ port: 1 });
});

test('a mistake names the variable', () => {
  const env = prefixed({
    GROUPS_0_ADRESS: '1',
    GROUPS_5_ID: 'a',
    HTTP_TOKEN: 'hunter2',
    LIMITS: '{ maxCalls: [',
    NONSENSE: '1',
    PORT: 'high',
    TIMERS: '{ TFP5: 1s }',
  });
  expect(mistakes(USER, env).sort()).toEqual([
    'MONP_RELAY_GROUPS_0_ADRESS: unknown variable; did you mean MONP_RELAY_GROUPS_0_ADDRESS?',
    'MONP_RELAY_GROUPS_5_ID: groups: expected an index up to 0, which adds an item, got 5',
    'MONP_RELAY_HTTP_TOKEN: httpToken: expected at least 16 characters, got a value that is not shown',
    expect.stringContaining('MONP_RELAY_LIMITS: limits: not valid YAML'),
    'MONP_RELAY_NONSENSE: unknown variable; expected MONP_RELAY_ and the path of a key',
    'MONP_RELAY_PORT: port: expected a number, got "high"',
    'MONP_RELAY_TIMERS: timers.TFP5: unknown key; did you mean TFP4?',
  ]);
});

test('what Kubernetes and Docker inject for a service of the same name is ignored', () => {
  const env = prefixed({
    SERVICE_HOST: '10.0.0.1',
    SERVICE_PORT: '8081',
    SERVICE_PORT_HTTP: '8081',
    PORT: 'tcp://10.0.0.1:8081',
    PORT_8081_TCP: 'tcp://10.0.0.1:8081',
    PORT_8809_UDP_ADDR: '10.0.0.1',
    REDIS_SERVICE_HOST: '10.0.0.2',
    REDIS_PORT: 'tcp://10.0.0.2:6379',
    NAME: '/web/monp-relay',
    ENV_NODE_VERSION: '20',
  });
  expect(load(USER, { ...env, MONP_DISPATCHER_GRPC: 'x' })).toEqual(load(USER));
});
