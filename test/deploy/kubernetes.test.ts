import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { Metrics } from '../../services/dispatcher/metrics.js';
import { ROOT, runCli, scratchFolder } from '../support/cli.js';
import { startGateway } from '../support/gateway.js';
import { initFolder } from '../support/secure-rig.js';
import { run } from './tools.js';

const RULES = 'deploy/kubernetes/monitoring/alerts.yaml';

async function render(name: string) {
  const { stdout } = await run('kubectl', ['kustomize', `deploy/kubernetes/${name}`]);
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
