import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { Metrics } from '../../services/dispatcher/metrics.js';
import { ROOT, runCli, scratchFolder } from '../support/cli.js';
import { startRig, startRigUnready, useRedis } from '../support/dispatcher-rig.js';
import { startGateway } from '../support/gateway.js';
import { initFolder } from '../support/secure-rig.js';
import { expectSafeRedis } from './redis-settings.js';
import { run } from './tools.js';

const RULES = 'deploy/kubernetes/monitoring/alerts.yaml';
const redis = useRedis();

async function render(name: string) {
  const { stdout, stderr } = await run('kubectl', ['kustomize', `deploy/kubernetes/${name}`]);
  expect(stderr).not.toContain('deprecated');
  return parseAllDocuments(stdout).map((document) => document.toJS());
}

const podsOf = (objects) => objects.flatMap(({ spec }) => spec?.template?.spec ?? []);

test.each(['dispatcher', 'relay', 'relay-multus', 'monitoring'])('%s renders to valid objects', async (name) => {
  for (const object of await render(name)) {
    if (object.kind === 'NetworkAttachmentDefinition') {
      expect(JSON.parse(object.spec.config)).toMatchObject({ type: 'macvlan' });
    } else {
      const specifier = `kubernetes-models/${object.apiVersion}/${object.kind}`;
      const model = (await import(specifier))[object.kind];
      expect(() => new model(object).validate(), `${object.kind} ${object.metadata.name}`).not.toThrow();
    }
  }
});

test.each([
  ['dispatcher', 'restricted'],
  ['relay', 'privileged'],
  ['relay-multus', 'restricted'],
])('the pods of %s are restricted, but for the host network in a %s namespace', async (name, level) => {
  const objects = await render(name);
  const pods = podsOf(objects);
  expect(pods).toHaveLength(2);
  expect(objects.find(({ kind }) => kind === 'Namespace').metadata.labels).toEqual({
    'pod-security.kubernetes.io/enforce': level,
  });
  expect(pods.some(({ hostNetwork }) => hostNetwork)).toBe(level === 'privileged');
  for (const { securityContext, containers } of pods) {
    expect(securityContext).toMatchObject({ runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } });
    expect(containers).toMatchObject([
      {
        securityContext: {
          allowPrivilegeEscalation: false,
          readOnlyRootFilesystem: true,
          capabilities: { drop: ['ALL'] },
        },
        resources: { limits: { memory: expect.any(String) } },
      },
    ]);
  }
});

test.each(['dispatcher', 'relay', 'relay-multus'])('%s passes check, as its pod would see it', async (name) => {
  const objects = await render(name);
  const { volumes, containers } = podsOf(objects.filter(({ kind }) => kind === 'Deployment'))[0];
  const [{ args, env = [], volumeMounts }] = containers;
  const site = await initFolder('--relay', 'north-ridge', '--host', 'dispatcher.monp.svc');
  const secrets = {
    dispatcher: site.path('dispatcher'),
    relay: site.path('relays/north-ridge'),
    redis: scratchFolder(),
  };
  writeFileSync(join(secrets.redis, 'password'), 'for-this-test');

  const root = scratchFolder();
  for (const mount of volumeMounts) {
    const folder = join(root, mount.mountPath);
    const { secret, configMap } = volumes.find((volume) => volume.name === mount.name);
    mkdirSync(folder, { recursive: true });
    if (secret) {
      cpSync(secrets[secret.secretName], folder, { recursive: true });
    } else {
      const { data } = objects.find(({ kind, metadata }) => kind === 'ConfigMap' && metadata.name === configMap.name);
      for (const [file, text] of Object.entries<string>(data)) writeFileSync(join(folder, file), text);
    }
  }
  const variables = env.map(({ name, value = '' }) => [name, value.replace('$(POD_IP)', '192.0.2.1')]);
  const checked = await runCli(['check', join(root, args.at(-1))], { env: Object.fromEntries(variables) });
  expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining(`valid ${args[0]} configuration`) });
});

test.each(['relay', 'relay-multus'])('%s outlasts any outage of its uplink', async (name) => {
  const objects = await render(name);
  for (const { tolerations } of podsOf(objects)) {
    expect(tolerations).toEqual([
      { key: 'node.kubernetes.io/unreachable', operator: 'Exists', effect: 'NoExecute' },
      { key: 'node.kubernetes.io/not-ready', operator: 'Exists', effect: 'NoExecute' },
    ]);
  }
  expect(objects.filter(({ kind }) => kind === 'Service')).toMatchObject([
    { spec: { publishNotReadyAddresses: true } },
  ]);
});

test.each([
  ['dispatcher', 'centre'],
  ['relay', 'scene'],
  ['relay-multus', 'scene'],
] as const)('the Redis of %s keeps its data, within its memory', async (name, place) => {
  const [{ containers }] = podsOf((await render(name)).filter(({ kind }) => kind === 'StatefulSet'));
  const [{ command, args, resources }] = containers;
  await expectSafeRedis(place, [...command, ...args], resources.limits.memory);
});

test('without Redis, a dispatcher stays in its Service to say so, and a new one does not replace it', async () => {
  const { spec } = (await render('dispatcher')).find(({ kind }) => kind === 'Deployment');
  const [container] = spec.template.spec.containers;
  const probe = async (rig, name: string) => (await rig.http(container[`${name}Probe`].httpGet.path)).status;
  const old = await startRig(redis.server.url);
  await redis.server.stop();
  await expect.poll(async () => (await old.http('/readyz')).status).toBe(503);
  expect([await probe(old, 'readiness'), await probe(old, 'liveness')]).toEqual([200, 200]);
  expect([(await old.http('/')).status, (await old.http('/v1/alarms')).status]).toEqual([200, 503]);

  const replacement = await startRigUnready(redis.server.url);
  expect(await probe(replacement, 'startup')).toBe(503);
  expect(spec.strategy.rollingUpdate.maxUnavailable).toBe(0);
  await redis.server.start();
  await expect.poll(() => probe(replacement, 'startup')).toBe(200);
  expect(container.lifecycle.preStop.exec.command[0]).toBe('sleep');
});

test('the alert rules are valid, and fire when they should', async () => {
  expect((await run('promtool', ['check', 'rules', RULES])).stdout).toContain('SUCCESS');
  expect((await run('promtool', ['test', 'rules', 'test/deploy/alerts.test.yaml'])).stdout).toContain('SUCCESS');
});

test('the alert rules name only metrics that the services have', async () => {
  const { relay } = await startGateway();
  const exposed = (await new Metrics().render([])) + (await (await fetch(`${relay.url}/metrics`)).text());
  for (const [name] of readFileSync(join(ROOT, RULES), 'utf8').matchAll(/monp_\w+/g)) {
    expect(exposed).toContain(`# TYPE ${name.replace(/_bucket$/, '')} `);
  }
});
